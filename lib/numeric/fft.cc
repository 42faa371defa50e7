#include "numeric/fft.h"

#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <deque>
#include <mutex>

namespace gr::kofdm {
namespace {

/// GNU Radio reads and writes FFTW's wisdom file for each plan, which takes milliseconds. So plans
/// that are no longer used wait here for the next receiver.
template <bool Forward>
class IdlePlans {
public:
    using Plan = std::unique_ptr<gr::fft::fft<Sample, Forward>>;

    /// It is never destroyed, as a receiver may end after GNU Radio's planner has.
    static IdlePlans& shared()
    {
        static auto* const plans = new IdlePlans; // NOLINT(*-owning-memory)
        return *plans;
    }

    Plan take(int size)
    {
        std::unique_lock lock(d_mutex);
        const auto found = std::ranges::find(d_plans, size, &Plan::element_type::inbuf_length);
        if (found == d_plans.end()) {
            lock.unlock();
            return std::make_unique<typename Plan::element_type>(size);
        }
        Plan plan = std::move(*found);
        d_plans.erase(found);
        d_points -= size;
        return plan;
    }

    void put(Plan plan)
    {
        const std::lock_guard lock(d_mutex);
        d_points += plan->inbuf_length();
        d_plans.push_front(std::move(plan));
        for (; d_points > most_points; d_plans.pop_back()) {
            d_points -= d_plans.back()->inbuf_length();
        }
    }

private:
    /// Their buffers then take 2 MB, which holds those of several dozen receivers.
    static constexpr int most_points = 1 << 17;

    std::mutex d_mutex;
    std::deque<Plan> d_plans; ///< the latest first
    int d_points = 0;
};

} // namespace

template <bool Forward>
Fft<Forward>::Fft(int size) : d_fft(IdlePlans<Forward>::shared().take(size))
{
    cleared_input();
}

template <bool Forward>
Fft<Forward>::~Fft()
{
    IdlePlans<Forward>::shared().put(std::move(d_fft));
}

template <bool Forward>
std::span<Sample> Fft<Forward>::input()
{
    return {d_fft->get_inbuf(), static_cast<std::size_t>(d_fft->inbuf_length())};
}

template <bool Forward>
std::span<Sample> Fft<Forward>::cleared_input()
{
    const auto values = input();
    std::fill(values.begin(), values.end(), Sample{});
    return values;
}

template <bool Forward>
std::span<Sample> Fft<Forward>::run()
{
    d_fft->execute();
    return {d_fft->get_outbuf(), static_cast<std::size_t>(d_fft->outbuf_length())};
}

template class Fft<true>;
template class Fft<false>;

} // namespace gr::kofdm
