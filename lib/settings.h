// SPDX-License-Identifier: GPL-3.0-or-later
// The kernel's settings, which python/qfe_blocks/core/kernel_settings.py explains.
// A "step" is one sample after decimation, and a "point" one turn of stage 2.
#pragma once

#include <complex>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

namespace qfe {

constexpr double kTwoPi = 6.283185307179586476925;

enum class Status : std::uint8_t { tracking, acquiring, holding, no_signal };
enum class HoldCause : std::uint8_t { none, phase_jump, amplitude_step, missing_samples };

struct Timing {
    int decimation;
    double step_s;
    double nominal_hz;
    double lowest_hz;
    double highest_hz;
};

struct BankSettings {
    int input_count;
    std::vector<float> decimator_taps;
    std::vector<int> orders;
    double highest_angle_rad;
    double fundamental_noise;
    double harmonic_noise;
    double offset_noise;
    double open_variance;
    double angle_noise;
    double search_angle_variance;
    int converge_steps;
    double retune_fraction;
};

struct ReportSettings {
    double samp_rate;
    double report_rate;
    double delay_s;
    double decimator_delay_s;
    int decimator_stages;
    int window_cycles;
    std::vector<std::complex<double>> corrections;
};

struct GateSettings {
    int review_steps;
    int blank_steps;
    double relearn_cycles;
    double level_ratio;
    double peak_ratio;
    double release;
    double floor;
    double relearn_floor;
    double leap_ratio;
    double misfit_limit;
    double steady_fraction;
    double collapse_ratio;
    int search_reviews;
    int probation_reviews;
    double probation_ratio;
    double retrigger_ratio;
    int retrigger_limit;
};

struct MeterSettings {
    double turn_points;
    int turn_block_count;
    int block_points;
    int block_count;
    double floor_hz;
    double level_ratio;
    double release;
    double kink_weight;
    double disturbing_hz;
    double clear_ratio;
    double unrest_hz;
    double measurement_s2;
};

struct Hypothesis {
    double probability;
    double rocof_wander;
    double rocof_step;
    double frequency_step;
};

struct ModelSettings {
    double point_s;
    std::vector<Hypothesis> hypotheses;
    double redraw_probability;
    double start_rocof_variance;
};

struct UncertaintySettings {
    double boost;
    double release;
    double assumed_measurement;
    double miss_share;
    double miss_weight;
    double miss_s;
};

struct FrequencySettings {
    UncertaintySettings uncertainty;
    MeterSettings meter;
    ModelSettings model;
    int stride_steps;
    std::vector<double> smoothing_taps;
    double lead_s;
    double calm_hz;
    double leap_hz;
    int confirm_steps;
    int settle_points;
    int proof_points;
    int patience_points;
};

inline void require(bool holds, const char* what) {
    if (!holds)
        throw std::invalid_argument(std::string("kernel settings: ") + what);
}

// Buffers are sized from these figures, so nothing is built on figures that fail here.
inline const Timing& checked(const Timing& timing) {
    require(timing.decimation >= 1 && timing.decimation <= 1 << 20, "decimation out of range");
    require(timing.lowest_hz > 0 && timing.lowest_hz <= timing.nominal_hz &&
                timing.nominal_hz <= timing.highest_hz,
            "frequency range out of order");
    require(timing.highest_hz * timing.step_s < 0.5 && timing.lowest_hz * timing.step_s > 1e-5,
            "step out of range");
    return timing;
}

} // namespace qfe
