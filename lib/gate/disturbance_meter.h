// SPDX-License-Identifier: GPL-3.0-or-later
// How much of the phase's movement may be a disturbance or noise, and not the grid's frequency.
// reference/disturbance_meter.py explains the method.
#pragma once

#include "settings.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace qfe {

// One-cycle means of the phase increment and of the amplitude's, both as rates. NaN in a gap.
struct Rates {
    double frequency_hz = NAN;
    double amplitude_hz = NAN;
};

inline double square(double value) {
    return value * value;
}

// The least of the recent blocks' mean powers.
class UsualLevel {
public:
    UsualLevel(int block_points, int block_count) : block_points_(block_points) {
        require(block_points_ > 0 && block_count > 0 && block_count < 1 << 16,
                "the meter's blocks are out of range");
        blocks_.assign(block_count, HUGE_VAL);
    }

    void restart() {
        std::fill(blocks_.begin(), blocks_.end(), HUGE_VAL);
        sum_ = 0.0;
        points_ = 0;
    }

    void add(double power) {
        sum_ += power;
        if (++points_ == block_points_) {
            std::rotate(blocks_.begin(), blocks_.begin() + 1, blocks_.end());
            blocks_.back() = sum_ / points_;
            level_ = *std::min_element(blocks_.begin(), blocks_.end());
            sum_ = 0.0;
            points_ = 0;
        } else if (blocks_.back() == HUGE_VAL) {
            level_ = sum_ / points_;
        }
    }

    double level() const { return level_; }

private:
    std::vector<double> blocks_;
    int block_points_, points_ = 0;
    double sum_ = 0.0, level_ = 0.0;
};

class DisturbanceMeter {
public:
    explicit DisturbanceMeter(const MeterSettings& settings)
        : settings_(settings), usual_(settings.block_points, settings.block_count),
          usual_turn_(settings.block_points, settings.turn_block_count) {}

    void restart() {
        usual_.restart();
        usual_turn_.restart();
        kink_hz2_ = slide_hz2_ = 0.0;
    }

    // Takes the means at the next point.
    void push(const Rates& means) {
        oldest_ = last_;
        last_ = now_;
        now_ = means;
    }

    // The phase's increment is known once the means at both its ends are.
    bool measuring() const { return !std::isnan(now_.frequency_hz + last_.frequency_hz); }
    bool resuming() const { return measuring() && std::isnan(oldest_.frequency_hz); }

    Noise weigh() {
        const MeterSettings& s = settings_;
        kink_hz2_ *= s.release;
        slide_hz2_ *= s.release;
        if (measuring()) {
            // Just after a gap, the first difference stands in for the second.
            const Rates& oldest = resuming() ? last_ : oldest_;
            const double kink =
                square(now_.frequency_hz - 2.0 * last_.frequency_hz + oldest.frequency_hz) +
                square(now_.amplitude_hz - 2.0 * last_.amplitude_hz + oldest.amplitude_hz);
            usual_.add(kink);
            usual_turn_.add(turn_hz2());
            kink_hz2_ = std::max(kink_hz2_, kink);
            slide_hz2_ = std::max(slide_hz2_, square(now_.amplitude_hz));
        }
        const double beat_hz2 = std::max(turn_hz2() - s.clear_ratio * limit_hz2(usual_turn_), 0.0);
        return {s.measurement_s2 * (square(s.unrest_hz) + usual_.level()), excess_hz2() + beat_hz2,
                disturbance()};
    }

    double turn_hz2() const {
        return measuring()
                   ? square(settings_.turn_points * (now_.amplitude_hz - last_.amplitude_hz))
                   : 0.0;
    }

    double disturbance() const {
        return measuring() ? excess_hz2() / (excess_hz2() + square(settings_.disturbing_hz)) : 1.0;
    }

    bool holding() const { return !measuring() || kink_ratio() > settings_.clear_ratio; }
    bool slides_faster_than(double rate_hz) const { return slide_hz2_ > square(rate_hz); }
    const Rates& means() const { return now_; }
    double kink_ratio() const { return kink_hz2_ / limit_hz2(usual_); }
    double slide_ratio() const { return slide_hz2_ / limit_hz2(usual_); }
    double distrust() const { return 1.0 + usual_.level() / square(settings_.unrest_hz); }

private:
    double limit_hz2(const UsualLevel& usual) const {
        return square(settings_.floor_hz) + settings_.level_ratio * usual.level();
    }

    double excess_hz2() const {
        return settings_.kink_weight * std::max(kink_hz2_ - limit_hz2(usual_), 0.0) +
               std::max(slide_hz2_ - limit_hz2(usual_), 0.0);
    }

    MeterSettings settings_;
    UsualLevel usual_, usual_turn_;
    Rates now_, last_, oldest_;
    double kink_hz2_ = 0.0, slide_hz2_ = 0.0;
};

} // namespace qfe
