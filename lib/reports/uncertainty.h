// SPDX-License-Identifier: GPL-3.0-or-later
// The 95 % bounds of an estimate, from the points that it is made of.
//
// The mixture's own covariance is too sure at an onset, since its priors make an event rare so that
// a fault raises none. So here an event counts as likely in and just after a hold, until the phase
// has ruled it out. And a profile may assume more noise than there is, which is no error.
// A filter that lags shows it by missing the observations on one side, so that mean is added.
#pragma once

#include "dsp/increment_filters.h"
#include "filters/hypothesis_mixture.h"
#include "gate/disturbance_meter.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace qfe {

struct Bounds {
    double frequency_hz, rocof_hz_per_s;
};

class Uncertainty {
public:
    explicit Uncertainty(const FrequencySettings& settings)
        : settings_(settings.uncertainty), point_s_(settings.model.point_s),
          taps_(settings.smoothing_taps), points_(static_cast<int>(taps_.size())) {}

    void push(const HypothesisMixture& mixture, const Noise& noise, bool holding,
              double observed_hz) {
        using Lanes = HypothesisMixture::Lanes;
        constexpr auto total = HypothesisMixture::total;
        stirred_ = std::max(settings_.release * stirred_, holding ? 1.0 : 0.0);
        const auto& spreads = mixture.spreads();
        const double boost = 1.0 + settings_.boost * stirred_;
        Lanes weight = spreads.probability * Lanes{1.0, boost, boost, boost};
        const double real = 1.0 - settings_.assumed_measurement / noise.measurement;
        const double wide = std::max(std::sqrt(real), stirred_); // a wide filter owes less to noise
        weight *= Lanes{real, wide, wide, wide} / total(weight);
        const auto& x = mixture.merged().x;
        if (!std::isnan(observed_hz))
            miss_hz_ +=
                settings_.miss_share * (observed_hz - (x.f - 0.5 * point_s_ * x.r) - miss_hz_);
        miss_hz2_ =
            std::max(settings_.release * miss_hz2_, settings_.miss_weight * miss_hz_ * miss_hz_);
        points_.push({x.f, x.r, total(weight * spreads.frequency_hz2) + miss_hz2_,
                      total(weight * spreads.rocof_hz2_per_s2) +
                          miss_hz2_ / (settings_.miss_s * settings_.miss_s)});
    }

    // The low-pass keeps its points' errors, which last, and adds its own rounding of corners.
    Bounds bounds(double lead_s) const {
        Point mean{};
        for (std::size_t age = 0; age < taps_.size(); ++age) {
            const Point& point = points_[static_cast<int>(age)];
            mean.f += taps_[age] * point.f;
            mean.r += taps_[age] * point.r;
            mean.f_variance += taps_[age] * point.f_variance;
            mean.r_variance += taps_[age] * point.r_variance;
        }
        const Point& centre = points_[static_cast<int>(taps_.size() / 2)];
        const double led_hz2 = mean.f_variance + lead_s * lead_s * mean.r_variance;
        return {std::sqrt(kCoverage * led_hz2 + square(mean.f - centre.f)),
                std::sqrt(kCoverage * mean.r_variance + square(mean.r - centre.r))};
    }

private:
    static constexpr double kCoverage = 1.96 * 1.96;

    struct Point {
        double f, r, f_variance, r_variance;
    };

    UncertaintySettings settings_;
    double point_s_;
    std::vector<double> taps_;
    DelayLine<Point> points_;
    double stirred_ = 0.0, miss_hz_ = 0.0, miss_hz2_ = 0.0;
};

} // namespace qfe
