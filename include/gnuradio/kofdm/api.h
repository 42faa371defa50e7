#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_kofdm_EXPORTS
#define KOFDM_API __GR_ATTR_EXPORT
#else
#define KOFDM_API __GR_ATTR_IMPORT
#endif
