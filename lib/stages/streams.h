// SPDX-License-Identifier: GPL-3.0-or-later
// The stages as streams: one output for every input sample, whatever the decimation.
#pragma once

#include "dsp/decimator.h"
#include "dsp/simd.h"
#include "reports/reporter.h"
#include "stages/frequency_tracker.h"
#include "stages/phase_stage.h"
#include "stages/probes.h"

#include <algorithm>
#include <cfloat>
#include <cstddef>
#include <cstdint>

namespace qfe {

// Divides chunks of any length into runs of samples that lie between two steps.
class StepClock {
public:
    explicit StepClock(const Timing& timing) : decimation_(checked(timing).decimation) {}

    // Calls step(n) where sample n takes a step, and fill(n, count, age) for every run.
    template <class Step, class Fill> void run(std::size_t count, Step step, Fill fill) {
        for (std::size_t n = 0; n < count;) {
            if (age_ == 0)
                step(n);
            const int run = static_cast<int>(std::min<std::size_t>(decimation_ - age_, count - n));
            fill(n, run, age_);
            n += run;
            age_ = age_ + run == decimation_ ? 0 : age_ + run;
        }
    }

private:
    int decimation_, age_ = 0;
};

struct Outputs {
    float* frequency_hz;
    float* rocof_hz_per_s;
    std::uint8_t* status;

    // Carries an estimate forward along its own slope to the samples after its step.
    void fill(const Estimate& estimate, double sample_s, std::size_t first, int count,
              int age) const {
        const float f = static_cast<float>(estimate.frequency_hz);
        const float r = static_cast<float>(estimate.rocof_hz_per_s);
        const float slope = static_cast<float>(estimate.rocof_hz_per_s * sample_s);
        float *frequency_out = frequency_hz + first, *rocof_out = rocof_hz_per_s + first;
        Floats ages = Floats{0, 1, 2, 3, 4, 5, 6, 7} + static_cast<float>(age);
        int k = 0;
        for (; k + kFloatLanes <= count; k += kFloatLanes, ages += kFloatLanes) {
            store(frequency_out + k, f + slope * ages);
            store(rocof_out + k, r - Floats{});
        }
        const Floats rest = f + slope * ages; // the same arithmetic, so the same bits
        for (int lane = 0; k + lane < count; ++lane) {
            frequency_out[k + lane] = rest[lane];
            rocof_out[k + lane] = r;
        }
        std::fill_n(status + first, count, static_cast<std::uint8_t>(estimate.status));
    }
};

// Both stages, with stage 2's frequency tuning the harmonics.
class alignas(32) EstimatorStream {
public:
    EstimatorStream(const Timing& timing, const BankSettings& bank, const GateSettings& gate,
                    const FrequencySettings& frequency, const ReportSettings& reports)
        : bank_(timing, bank, gate), tracker_(timing, frequency), decimator_(bank), clock_(timing),
          reporter_(timing, bank, reports), history_(reporter_.history_steps()),
          sample_s_(timing.step_s / timing.decimation) {}

    // Returns whether the status changed anywhere in the chunk. It makes no reports.
    __attribute__((noinline)) bool process(const Inputs& in, std::size_t count,
                                           const Outputs& out) {
        bool changed = false;
        const auto step = [&](std::size_t n) {
            const Status before = estimate_.status;
            const Phases q = decimator_.output(in, n + 1);
            increment_ = bank_.step(q, tracker_.tuning_hz());
            estimate_ = tracker_.step(increment_);
            changed |= estimate_.status != before;
            const bool bridged = !std::isfinite(sum(q)) && bank_.knows_wave();
            history_.push(bridged ? bank_.bank().fitted_sample() : q);
        };
        const auto fill = [&](std::size_t n, int run, int age) {
            Estimate corrected = estimate_;
            corrected.frequency_hz *= clock_factor_;
            corrected.rocof_hz_per_s *= clock_factor_ * clock_factor_;
            out.fill(corrected, sample_s_, n, run, age);
        };
        decimator_.begin_chunk(in, count);
        run_vectorised([&] { clock_.run(count, step, fill); });
        decimator_.end_chunk(in, count);
        samples_ += static_cast<std::int64_t>(count);
        return changed;
    }

    // The same, with the reports that fall due, and with each sample's inner signals if asked.
    bool report(const Inputs& in, std::size_t count, const Outputs& out, std::vector<double>& rows,
                float* signals) {
        bool changed = false;
        reporter_.catch_up(samples_);
        for (std::size_t done = 0; done < count;) {
            const std::int64_t ahead = signals ? 0 : std::max(reporter_.due(), samples_) - samples_;
            const std::size_t run = std::min<std::size_t>(ahead, count - done - 1) + 1;
            changed |=
                process({in[0] + done, in[1] + done, in[2] + done}, run,
                        {out.frequency_hz + done, out.rocof_hz_per_s + done, out.status + done});
            done += run;
            if (signals)
                signals = write_signals(bank_, increment_, tracker_, estimate_, signals);
            if (reporter_.due() < samples_)
                look(out.frequency_hz[done - 1], out.rocof_hz_per_s[done - 1], rows);
        }
        return changed;
    }

    void align(double second, double signal_s, double scale) {
        reporter_.align(second, signal_s, scale);
    }

    // The filters go on in the signal's own time, so a new factor causes no ROCOF.
    void set_clock_factor(double factor) {
        require(std::abs(factor - 1) < 0.5, "the clock's factor is out of range");
        clock_factor_ = factor;
    }

    int report_columns() const { return reporter_.column_count(); }

private:
    __attribute__((noinline)) void look(double frequency_hz, double rocof_hz_per_s,
                                        std::vector<double>& rows) {
        const Estimate output{frequency_hz, rocof_hz_per_s, estimate_.status, estimate_.cause};
        run_vectorised([&] {
            reporter_.look(samples_ - 1, bank_, history_, tracker_, output, clock_factor_, rows);
        });
    }

    PhaseStage bank_;
    FrequencyTracker tracker_;
    Decimator decimator_;
    StepClock clock_;
    Reporter reporter_;
    StepHistory history_;
    double sample_s_, clock_factor_ = 1.0;
    std::int64_t samples_ = 0;
    Increment increment_{0.0, 0.0, Status::acquiring};
    Estimate estimate_{0.0, 0.0, Status::acquiring};
};

// The decimator alone: one output for every step, as three phases whatever the wiring.
class DecimatorStream {
public:
    DecimatorStream(const Timing& timing, const BankSettings& bank)
        : decimator_(bank), clock_(timing) {}

    std::vector<std::array<float, kPhaseCount>> process(const Inputs& in, std::size_t count) {
        std::vector<std::array<float, kPhaseCount>> steps;
        const auto step = [&](std::size_t n) {
            const Phases q = decimator_.output(in, n + 1);
            steps.push_back({narrowed(q[0]), narrowed(q[1]), narrowed(q[2])});
        };
        decimator_.begin_chunk(in, count);
        run_vectorised([&] { clock_.run(count, step, [](std::size_t, int, int) {}); });
        decimator_.end_chunk(in, count);
        return steps;
    }

private:
    // The sum of two line voltages can pass the largest float, and is then a missing sample.
    static float narrowed(double value) {
        return std::abs(value) <= FLT_MAX ? static_cast<float>(value) : NAN;
    }

    Decimator decimator_;
    StepClock clock_;
};

// Stage 1 alone. A flowgraph has no loops, so phi tunes the harmonics.
class alignas(32) BankStream {
public:
    BankStream(const Timing& timing, const BankSettings& bank, const GateSettings& gate)
        : bank_(timing, bank, gate), decimator_(bank), clock_(timing) {}

    void process(const Inputs& in, std::size_t count, float* frequency_hz,
                 float* amplitude_rate_hz) {
        const auto step = [&](std::size_t n) {
            increment_ = bank_.step(decimator_.output(in, n + 1), 0.0);
        };
        const auto fill = [&](std::size_t n, int run, int) {
            std::fill_n(frequency_hz + n, run, static_cast<float>(increment_.frequency_hz));
            std::fill_n(amplitude_rate_hz + n, run,
                        static_cast<float>(increment_.amplitude_rate_hz));
        };
        decimator_.begin_chunk(in, count);
        run_vectorised([&] { clock_.run(count, step, fill); });
        decimator_.end_chunk(in, count);
    }

private:
    PhaseStage bank_;
    Decimator decimator_;
    StepClock clock_;
    Increment increment_{};
};

// Stage 2 alone. It gets no status, so a frequency of 0 marks a gap.
class alignas(32) TrackerStream {
public:
    TrackerStream(const Timing& timing, const FrequencySettings& frequency)
        : tracker_(timing, frequency), clock_(timing),
          sample_s_(timing.step_s / timing.decimation) {}

    bool process(const float* frequency_hz, const float* amplitude_rate_hz, std::size_t count,
                 const Outputs& out) {
        bool changed = false;
        const auto step = [&](std::size_t n) {
            const Status before = estimate_.status;
            estimate_ = tracker_.step(increment(frequency_hz[n], amplitude_rate_hz[n]));
            changed |= estimate_.status != before;
        };
        const auto fill = [&](std::size_t n, int run, int age) {
            out.fill(estimate_, sample_s_, n, run, age);
        };
        run_vectorised([&] { clock_.run(count, step, fill); });
        return changed;
    }

private:
    static constexpr double kAbsurdHz = 1e7;

    static Increment increment(double frequency_hz, double amplitude_rate_hz) {
        if (frequency_hz == 0 ||
            !(std::abs(frequency_hz) + std::abs(amplitude_rate_hz) < kAbsurdHz))
            return {0.0, 0.0, Status::holding};
        return {frequency_hz, amplitude_rate_hz, Status::tracking};
    }

    FrequencyTracker tracker_;
    StepClock clock_;
    double sample_s_;
    Estimate estimate_{0.0, 0.0, Status::acquiring};
};

} // namespace qfe
