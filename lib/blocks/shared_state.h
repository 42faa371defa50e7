#pragma once

#include <memory>
#include <mutex>

namespace gr::kofdm {

/// An object that one thread uses while another prepares its successor.
template <typename Object>
class Replaceable {
public:
    explicit Replaceable(std::unique_ptr<Object> first) : d_current(std::move(first)) {}

    void offer(std::unique_ptr<Object> next)
    {
        const std::lock_guard lock(d_mutex);
        d_next = std::move(next);
    }

    /// For the using thread, between two frames.
    void renew()
    {
        const std::lock_guard lock(d_mutex);
        if (d_next) {
            d_current = std::move(d_next);
        }
    }

    Object* operator->() const { return d_current.get(); }

private:
    std::unique_ptr<Object> d_current, d_next;
    std::mutex d_mutex;
};

/// A value that one thread writes and others read.
template <typename Value>
class Published {
public:
    void store(const Value& value)
    {
        const std::lock_guard lock(d_mutex);
        d_value = value;
    }
    Value load() const
    {
        const std::lock_guard lock(d_mutex);
        return d_value;
    }

private:
    Value d_value{};
    mutable std::mutex d_mutex;
};

} // namespace gr::kofdm
