// SPDX-License-Identifier: GPL-3.0-or-later
// Stage 2's filter: the state is (phase, f, r), the observation a phase increment.
//
// An increment's noise is the difference of two phase errors, so the phase is a state too. It is
// counted from the measured phase, in cycles. f is in Hz and r in Hz/s.
#pragma once

namespace qfe {

// What the meter says of one point.
struct Noise {
    double measurement; // the variance of the measured phase, in cycles squared
    double drift_hz2;   // the power of the false frequency with which a disturbance moves it
    double disturbance; // from 0 to 1: how far ROCOF and frequency are free to step
};

// `Number` is a double, or a vector with one lane for each hypothesis.
template <class Number> struct Triple {
    Number p, f, r;
    Number dot(const Triple& other) const { return p * other.p + f * other.f + r * other.r; }
};

template <class Number> struct Correction {
    Triple<Number> K;
    Number innovation, inverse_S;
};

template <class Number> struct alignas(32) FrequencyEkf {
    Triple<Number> x{};
    Number P_pp{}, P_pf{}, P_pr{}, P_ff{}, P_fr{}, P_rr{};

    // The first increment will fix the frequency.
    static FrequencyEkf starting_at(double frequency_hz, Number rocof_variance, double R) {
        constexpr double kUnknownHz2 = 100.0;
        FrequencyEkf ekf;
        ekf.x.f += frequency_hz;
        ekf.P_ff += kUnknownHz2;
        ekf.P_rr = rocof_variance;
        ekf.lose_phase(R);
        return ekf;
    }

    // Adds the variances by which f and r may step, and moves on by dt.
    void predict(double dt, Number frequency_noise, Number rocof_noise) {
        P_ff += frequency_noise;
        P_rr += rocof_noise;
        const double h = 0.5 * dt * dt;
        const Number pp = P_pp + dt * P_pf + h * P_pr, pf = P_pf + dt * P_ff + h * P_fr,
                     pr = P_pr + dt * P_fr + h * P_rr;
        const Number ff = P_ff + dt * P_fr, fr = P_fr + dt * P_rr;
        P_pp = pp + dt * pf + h * pr;
        P_pf = pf + dt * pr;
        P_pr = pr;
        P_ff = ff + dt * fr;
        P_fr = fr;
        x.p += dt * x.f + h * x.r;
        x.f += dt * x.r;
    }

    // The measured phase turned by `cycles`, of which a disturbance may have added `phase_noise`.
    Correction<Number> update(double cycles, double phase_noise, double R) {
        const Number innovation = cycles - x.p, inverse_S = 1.0 / (P_pp + phase_noise + R);
        const Triple<Number> K{(P_pp + phase_noise) * inverse_S, P_pf * inverse_S,
                               P_pr * inverse_S};
        x = {(K.p - 1.0) * innovation, x.f + K.f * innovation, x.r + K.r * innovation};
        P_rr -= K.r * P_pr;
        P_fr -= K.f * P_pr;
        P_ff -= K.f * P_pf;
        // The same as (I - K h) P, without the difference of two large numbers.
        P_pp = K.p * R;
        P_pf = K.f * R;
        P_pr = K.r * R;
        return {K, innovation, inverse_S};
    }

    // In place of an update in a gap: the next increment counts from wherever the phase is then.
    void lose_phase(double R) {
        x.p = P_pf = P_pr = Number{};
        P_pp = Number{} + R;
    }
};

} // namespace qfe
