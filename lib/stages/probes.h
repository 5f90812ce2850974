// SPDX-License-Identifier: GPL-3.0-or-later
// What a trace reads from inside the two stages.
#pragma once

#include "stages/frequency_tracker.h"
#include "stages/phase_stage.h"

#include <limits>

namespace qfe {

constexpr int kInnerSignalCount = 10;
constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

// In the order of the fields of core/trace.py.
inline float* write_signals(const PhaseStage& stage, const Increment& increment,
                            const FrequencyTracker& tracker, const Estimate& estimate, float* out) {
    const auto measured = [&](double value) { return tracker.measuring() ? value : kUnknown; };
    const double signals[kInnerSignalCount] = {
        static_cast<double>(increment.status),
        stage.innovation_ratio(),
        increment.status == Status::tracking ? increment.frequency_hz : kUnknown,
        measured(tracker.meter().means().frequency_hz),
        measured(tracker.meter().means().amplitude_hz),
        measured(tracker.meter().kink_ratio()),
        measured(tracker.meter().slide_ratio()),
        tracker.measuring() ? 1.0 - tracker.meter().disturbance() : 0.0,
        measured(tracker.meter().distrust()),
        static_cast<double>(estimate.cause)};
    for (const double signal : signals)
        *out++ = static_cast<float>(std::min<double>(signal, std::numeric_limits<float>::max()));
    return out;
}

} // namespace qfe
