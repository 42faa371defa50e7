"""Files of samples. Each reader only says where they lie; one stream then reads them all."""
