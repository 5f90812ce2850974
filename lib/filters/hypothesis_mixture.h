// SPDX-License-Identifier: GPL-3.0-or-later
// The frequency EKF under four hypotheses at once, as an interacting multiple model filter.
// reference/hypothesis_mixture.py explains the method.
#pragma once

#include "filters/frequency_ekf.h"
#include "settings.h"

#include <algorithm>
#include <cmath>

namespace qfe {

class alignas(32) HypothesisMixture {
public:
    static constexpr int kCount = 4;
    typedef double Lanes __attribute__((vector_size(8 * kCount)));

    // Each hypothesis's probability, and its mean square distance from the mixture's mean.
    struct Spreads {
        Lanes probability, frequency_hz2, rocof_hz2_per_s2;
    };

    static double total(const Lanes& v) { return (v[0] + v[1]) + (v[2] + v[3]); }

    explicit HypothesisMixture(const ModelSettings& settings)
        : dt_(settings.point_s), redraw_(settings.redraw_probability),
          start_variance_(settings.start_rocof_variance) {
        require(settings.hypotheses.size() == kCount, "stage 2 takes four hypotheses");
        for (int k = 0; k < kCount; ++k) {
            const Hypothesis& each = settings.hypotheses[k];
            prior_[k] = each.probability;
            rocof_wander_[k] = each.rocof_wander;
            rocof_step_[k] = each.rocof_step;
            frequency_step_[k] = each.frequency_step;
        }
    }

    void start(double frequency_hz, const Noise& noise) {
        filters_ = FrequencyEkf<Lanes>::starting_at(frequency_hz, Lanes{} + start_variance_,
                                                    noise.measurement);
        probability_ = prior_;
    }

    // `observed_hz` is the mean frequency since the last point, or NaN in a gap.
    void step(double observed_hz, const Noise& noise) {
        filters_.predict(dt_, noise.disturbance * frequency_step_,
                         rocof_wander_ + noise.disturbance * rocof_step_);
        if (std::isnan(observed_hz))
            filters_.lose_phase(noise.measurement);
        else
            weigh(
                filters_.update(observed_hz * dt_, noise.drift_hz2 * dt_ * dt_, noise.measurement));
        merge_and_mix();
    }

    // The mean and the covariance of the mixture.
    const FrequencyEkf<double>& merged() const { return merged_; }
    const Spreads& spreads() const { return spreads_; }

private:
    void weigh(const Correction<Lanes>& correction) {
        const Lanes z2 = correction.innovation * correction.innovation * correction.inverse_S;
        // Relative to the best, or all four could underflow.
        const double least = std::min(std::min(z2[0], z2[1]), std::min(z2[2], z2[3]));
        Lanes likelihood;
        for (int k = 0; k < kCount; ++k)
            likelihood[k] = std::exp(0.5 * (least - z2[k])) * std::sqrt(correction.inverse_S[k]);
        probability_ *= likelihood;
        probability_ /= total(probability_);
    }

    // A hypothesis either goes on, or is drawn anew from the prior and starts from the mixture.
    void merge_and_mix() {
        FrequencyEkf<Lanes>& each = filters_;
        const Lanes weight = probability_;
        probability_ = (1.0 - redraw_) * weight + redraw_ * prior_;
        const Lanes drawn = redraw_ * prior_ / probability_;

        const auto mix_state = [&](Lanes& x, double& mean) {
            mean = total(weight * x);
            const Lanes offset = x - mean;
            x -= drawn * offset;
            return offset;
        };
        const auto mix_covariance = [&](Lanes& P, double& mean, const Lanes& spread) {
            mean = total(weight * (P + spread));
            P += drawn * (mean - P + (1.0 - drawn) * spread);
        };
        const Lanes p = mix_state(each.x.p, merged_.x.p), f = mix_state(each.x.f, merged_.x.f),
                    r = mix_state(each.x.r, merged_.x.r);
        spreads_ = {weight, each.P_ff + f * f, each.P_rr + r * r};
        mix_covariance(each.P_pp, merged_.P_pp, p * p);
        mix_covariance(each.P_pf, merged_.P_pf, p * f);
        mix_covariance(each.P_pr, merged_.P_pr, p * r);
        mix_covariance(each.P_ff, merged_.P_ff, f * f);
        mix_covariance(each.P_fr, merged_.P_fr, f * r);
        mix_covariance(each.P_rr, merged_.P_rr, r * r);
    }

    FrequencyEkf<Lanes> filters_;
    FrequencyEkf<double> merged_;
    Spreads spreads_{};
    Lanes probability_{}, prior_{}, rocof_wander_{}, rocof_step_{}, frequency_step_{};
    double dt_, redraw_, start_variance_;
};

} // namespace qfe
