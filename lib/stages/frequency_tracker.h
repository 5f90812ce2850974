// SPDX-License-Identifier: GPL-3.0-or-later
// Stage 2: averages the increments, keeps the lock, and runs the model four times a cycle.
#pragma once

#include "dsp/increment_filters.h"
#include "filters/hypothesis_mixture.h"
#include "gate/disturbance_meter.h"
#include "gate/hold_cause.h"
#include "reports/uncertainty.h"
#include "settings.h"
#include "stages/phase_stage.h"

#include <algorithm>
#include <cmath>

namespace qfe {

struct Estimate {
    double frequency_hz;
    double rocof_hz_per_s;
    Status status;
    HoldCause cause = HoldCause::none;
};

class alignas(32) FrequencyTracker {
public:
    FrequencyTracker(const Timing& timing, const FrequencySettings& settings)
        : mixture_(settings.model), timing_(checked(timing)), settings_(checked_lengths(settings)),
          nominal_cycle_steps_(1.0 / (timing.nominal_hz * timing.step_s)),
          frequency_mean_(reach_steps()), amplitude_mean_(reach_steps()), meter_(settings.meter),
          cause_keeper_(static_cast<int>(nominal_cycle_steps_)),
          frequency_fir_(settings.smoothing_taps), rocof_fir_(settings.smoothing_taps),
          fir_points_(static_cast<int>(settings.smoothing_taps.size()) - 1),
          causes_(fir_points_ / 2), uncertainty_(settings) {
        tune(last_.frequency_hz = timing.nominal_hz);
    }

    const Estimate& step(const Increment& in) {
        frequency_mean_.push(in.frequency_hz);
        amplitude_mean_.push(in.amplitude_rate_hz);
        believed_steps_ = in.status == Status::tracking ? believed_steps_ + 1 : 0;
        stride_total_ += frequency_mean_.total(cycle_steps_);
        const bool at_point = ++stride_steps_ == settings_.stride_steps;
        if (at_point)
            take_point(in.status);
        const Rates& means = meter_.means();
        const HoldCause cause = cause_keeper_.step(
            meter_.holding(), in.cause, means.frequency_hz - tuning_hz_, means.amplitude_hz);
        if (at_point)
            publish(cause);
        else
            last_.frequency_hz += last_.rocof_hz_per_s * timing_.step_s;
        return last_;
    }

    // The frequency for the bank's harmonics, or 0 while there is none.
    double tuning_hz() const { return has_estimate() ? tuning_hz_ : 0.0; }

    Bounds bounds() const { return uncertainty_.bounds(settings_.lead_s); }
    bool measuring() const { return locked() && meter_.measuring(); }
    const DisturbanceMeter& meter() const { return meter_; }

private:
    // A measured point pays off this many missing ones, so glimpses cannot prolong a hold for ever.
    static constexpr int kRecovery = 3;
    static constexpr double kBeatSwing = 0.1; // the power of its swing of frequency, to its turn
    static constexpr double kRestlessSettling = 0.25;

    static const FrequencySettings& checked_lengths(const FrequencySettings& settings) {
        require(settings.stride_steps > 0, "the stride is out of range");
        require(settings.smoothing_taps.size() % 2 == 1, "smoothing needs an odd number of taps");
        require(settings.patience_points >= 0 && settings.patience_points < 1 << 24,
                "patience out of range");
        return settings;
    }

    void take_point(Status bank_status) {
        const double observed_hz = stride_total_ / (stride_steps_ * cycle_steps_);
        stride_total_ = 0.0;
        stride_steps_ = 0;
        meter_.push(believed_steps_ > cycle_steps_
                        ? Rates{frequency_mean_.total(cycle_steps_) / cycle_steps_,
                                amplitude_mean_.total(cycle_steps_) / cycle_steps_}
                        : Rates{});
        review_lock(bank_status, observed_hz);
        if (locked() || meter_.measuring()) {
            filter(meter_.measuring() ? observed_hz : NAN);
        } else if (believed_steps_ > 0) {
            const double steps = std::min<double>(believed_steps_, nominal_cycle_steps_);
            tune(frequency_mean_.total(steps) / steps);
        }
    }

    // A signal that has proved itself is waited for. Noise cannot keep the bank's belief for long.
    void review_lock(Status bank_status, double observed_hz) {
        const bool proven = age_points_ > settings_.proof_points;
        const bool present =
            proven ? meter_.measuring() : believed_steps_ >= settings_.confirm_steps;
        const int most = settings_.patience_points + 1;
        missing_points_ = std::clamp(missing_points_ + (present ? -kRecovery : 1), 0, most);
        if (!proven && bank_status == Status::no_signal)
            missing_points_ = most;

        const bool searching = bank_status == Status::acquiring || bank_status == Status::no_signal;
        const bool lost = (searching && !proven) || (silent() && !meter_.measuring());
        const bool another =
            meter_.resuming() && square(observed_hz - tuning_hz_) >
                                     square(settings_.leap_hz) + kBeatSwing * meter_.turn_hz2();
        if (lost || (locked() && another))
            age_points_ = 0.0;
    }

    void filter(double observed_hz) {
        if (!locked())
            meter_.restart();
        const Noise noise = meter_.weigh();
        if (!locked())
            mixture_.start(observed_hz, noise);
        mixture_.step(observed_hz, noise);
        const double f = mixture_.merged().x.f;
        if (!(f >= timing_.lowest_hz && f <= timing_.highest_hz)) {
            age_points_ = 0.0;
            return;
        }
        tune(f);
        uncertainty_.push(mixture_, noise, meter_.holding(), observed_hz);
        // Noise near the nominal frequency can mimic a sine, but briefly and never calmly.
        if (age_points_ > settings_.settle_points)
            age_points_ += 1.0;
        else if (meter_.measuring())
            age_points_ += meter_.slides_faster_than(settings_.calm_hz) ? kRestlessSettling : 1.0;
    }

    // The low-pass takes f and r alike, so it cannot turn the end of a hold into ROCOF.
    void publish(HoldCause cause) {
        last_.rocof_hz_per_s = 0.0;
        last_.status = silent() ? Status::no_signal : Status::acquiring;
        last_.cause = HoldCause::none;
        if (!locked())
            return;
        const double f = frequency_fir_.step(mixture_.merged().x.f);
        const double r = rocof_fir_.step(mixture_.merged().x.r);
        causes_.push(cause);
        if (age_points_ <= settings_.settle_points + fir_points_ || silent())
            return;
        // A window longer than the nominal cycle lags more; r makes that up.
        const double extra_lag_s = 0.5 * (cycle_steps_ - nominal_cycle_steps_) * timing_.step_s;
        cause = causes_[fir_points_ / 2];
        last_ = {f + r * (settings_.lead_s + extra_lag_s), r,
                 cause == HoldCause::none ? Status::tracking : Status::holding, cause};
    }

    void tune(double frequency_hz) {
        tuning_hz_ = std::clamp(frequency_hz, timing_.lowest_hz, timing_.highest_hz);
        cycle_steps_ = 1.0 / (tuning_hz_ * timing_.step_s);
    }

    bool locked() const { return age_points_ > 0; }
    bool silent() const { return missing_points_ > settings_.patience_points; }

    bool has_estimate() const {
        return last_.status == Status::tracking || last_.status == Status::holding;
    }

    double reach_steps() const { return 1.0 / (timing_.lowest_hz * timing_.step_s); }

    HypothesisMixture mixture_;
    Timing timing_;
    FrequencySettings settings_;
    double nominal_cycle_steps_;
    SlidingMean frequency_mean_, amplitude_mean_;
    DisturbanceMeter meter_;
    CauseKeeper cause_keeper_;
    Fir frequency_fir_, rocof_fir_;
    int fir_points_;
    DelayLine<HoldCause> causes_;
    Uncertainty uncertainty_;
    Estimate last_{0.0, 0.0, Status::acquiring};
    double tuning_hz_ = 0.0, cycle_steps_ = 0.0, stride_total_ = 0.0;
    long long believed_steps_ = 0; // increments in a row that the bank has vouched for
    int stride_steps_ = 0;         // since the last point
    int missing_points_ = 0;       // without a signal, less those paid off
    double age_points_ = 0.0;      // of the lock; 0 without one
};

} // namespace qfe
