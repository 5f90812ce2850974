// SPDX-License-Identifier: GPL-3.0-or-later
// Stage 2 over a whole record: the frequency EKF forwards, under the likeliest hypothesis for each
// event, and then a smoothing pass backwards.
//
// The result is the Rauch-Tung-Striebel smoother's. This is the Bryson-Frazier form, which inverts
// no covariance: across a disturbance the phase's variance is too large for that.
#pragma once

#include "filters/frequency_ekf.h"
#include "settings.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace qfe {

// One value a point. The first three noises are those of `Noise`.
struct Record {
    std::size_t count;
    const double* observed_hz; // NaN in a gap
    const double *measurement, *drift_hz2, *disturbance;
    const double* calm_wander; // the variance that ROCOF gains under every hypothesis
    const double* aftermath;   // from 0 to 1: how much of an event's wander is left
    const std::int32_t* event; // the number of the event, or 0 outside all
};

class FrequencySmoother {
public:
    FrequencySmoother(const ModelSettings& model, const Record& record)
        : model_(model), record_(record), points_(record.count) {
        require(record.count > 0 && !model.hypotheses.empty(), "nothing to smooth");
    }

    void filter_forwards(double start_hz) {
        auto ekf = Ekf::starting_at(start_hz, model_.start_rocof_variance, record_.measurement[0]);
        for (std::size_t first = 0, stop = 1; first < record_.count; first = stop++) {
            while (stop < record_.count && record_.event[stop] == record_.event[first])
                ++stop;
            const std::size_t k = record_.event[first] ? likeliest(ekf, first, stop) : 0;
            filter(ekf, model_.hypotheses[k], first, stop,
                   [&](std::size_t n, const Correction<double>& c) { points_[n] = {ekf, c}; });
        }
    }

    void smooth_backwards(double* frequency_hz, double* frequency_variance,
                          double* rocof_variance) const {
        // What the later points say of this one's state, and how much they say: rows of a matrix.
        Triple<double> adjoint{}, information[3] = {};
        const auto reduction = [&](const Triple<double>& column) {
            return column.dot({information[0].dot(column), information[1].dot(column),
                               information[2].dot(column)});
        };
        for (std::size_t n = record_.count; n-- > 0;) {
            const auto& [ekf, correction] = points_[n];
            const Triple<double> with_f{ekf.P_pf, ekf.P_ff, ekf.P_fr},
                with_r{ekf.P_pr, ekf.P_fr, ekf.P_rr};
            frequency_hz[n] = ekf.x.f + adjoint.dot(with_f);
            frequency_variance[n] = std::max(ekf.P_ff - reduction(with_f), 0.0);
            rocof_variance[n] = std::max(ekf.P_rr - reduction(with_r), 0.0);

            adjoint = back(adjoint, correction.K, correction.innovation * correction.inverse_S);
            // The same step on both sides of the symmetric matrix.
            Triple<double> half[3];
            for (int k = 0; k < 3; ++k)
                half[k] = back(information[k], correction.K, 0.0);
            const Triple<double> h = back({}, correction.K, 1.0);
            information[0] =
                back({half[0].p, half[1].p, half[2].p}, correction.K, h.p * correction.inverse_S);
            information[1] =
                back({half[0].f, half[1].f, half[2].f}, correction.K, h.f * correction.inverse_S);
            information[2] =
                back({half[0].r, half[1].r, half[2].r}, correction.K, h.r * correction.inverse_S);
        }
    }

private:
    using Ekf = FrequencyEkf<double>;

    struct Point {
        Ekf ekf;
        Correction<double> correction;
    };

    // From after a point's update to after the one before it, with what its measurement adds.
    Triple<double> back(Triple<double> v, const Triple<double>& K, double measured) const {
        const double dt = model_.point_s;
        v.p += measured - K.dot(v);
        v.r += dt * (v.f + 0.5 * dt * v.p);
        v.f += dt * v.p;
        return v;
    }

    template <class Keep>
    void filter(Ekf& ekf, const Hypothesis& hypothesis, std::size_t first, std::size_t stop,
                Keep keep) const {
        const double dt = model_.point_s;
        for (std::size_t n = first; n < stop; ++n) {
            const double disturbance = record_.disturbance[n];
            ekf.predict(dt, disturbance * hypothesis.frequency_step,
                        record_.calm_wander[n] + record_.aftermath[n] * hypothesis.rocof_wander +
                            disturbance * hypothesis.rocof_step);
            if (std::isnan(record_.observed_hz[n])) {
                ekf.lose_phase(record_.measurement[n]);
                keep(n, {{1.0, 0.0, 0.0}, 0.0, 0.0});
            } else {
                keep(n, ekf.update(record_.observed_hz[n] * dt, record_.drift_hz2[n] * dt * dt,
                                   record_.measurement[n]));
            }
        }
    }

    std::size_t likeliest(const Ekf& before, std::size_t first, std::size_t stop) const {
        std::size_t best = 0;
        double best_score = -HUGE_VAL;
        for (std::size_t k = 0; k < model_.hypotheses.size(); ++k) {
            const Hypothesis& hypothesis = model_.hypotheses[k];
            double score = 2.0 * std::log(hypothesis.probability);
            Ekf ekf = before;
            filter(ekf, hypothesis, first, stop, [&](std::size_t, const Correction<double>& c) {
                if (c.inverse_S > 0)
                    score += std::log(c.inverse_S) - c.innovation * c.innovation * c.inverse_S;
            });
            if (score > best_score)
                best = k, best_score = score;
        }
        return best;
    }

    const ModelSettings& model_;
    const Record& record_;
    std::vector<Point> points_;
};

} // namespace qfe
