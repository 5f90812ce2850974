// SPDX-License-Identifier: GPL-3.0-or-later
// Reports, as rows of numbers in the order of the columns of core/reports/table.py.
#pragma once

#include "reports/phasor_fit.h"
#include "reports/report_grid.h"
#include "stages/frequency_tracker.h"
#include "stages/phase_stage.h"

#include <deque>
#include <limits>

namespace qfe {

class Reporter {
public:
    static constexpr int kFixedColumns = 23;

    Reporter(const Timing& timing, const BankSettings& bank, const ReportSettings& settings)
        : timing_(timing), settings_(checked(settings)), orders_(bank.orders),
          input_count_(bank.input_count), grid_(settings.samp_rate, settings.report_rate) {}

    // The longest that a report looks back: its delay, its lateness, and half its window.
    std::size_t history_steps() const {
        const double cycles = kLateCycles + settings_.window_cycles * 2 + 1;
        return static_cast<std::size_t>((settings_.delay_s + cycles / timing_.nominal_hz) /
                                        timing_.step_s);
    }

    int column_count() const { return kFixedColumns + static_cast<int>(orders_.size()) - 1; }

    void align(double second, double signal_s, double scale) {
        require(std::abs(second) < 1e12 && std::abs(signal_s) < 1e10 && std::abs(scale - 1) < 0.5,
                "the time base is out of range");
        adrift_ |= !grid_.aligned();
        grid_.align(second, signal_s, scale);
    }

    // A time base that moves a little costs no report. After a leap, or after samples that passed
    // without reports, the grid is taken up at the sample `now`.
    void catch_up(std::int64_t now) {
        if (settings_.report_rate == 0)
            return;
        const double now_s = now / settings_.samp_rate;
        const double ahead_s = grid_.signal_s(next_) + settings_.delay_s - now_s;
        if (adrift_ || ahead_s < -kLateCycles / timing_.nominal_hz ||
            ahead_s > 1.0 + settings_.delay_s + grid_.spacing_s()) {
            next_ = grid_.first_from(std::max(now_s - settings_.decimator_delay_s, 0.0));
            waiting_.clear();
            adrift_ = false;
        }
    }

    // The sample after which `look` is next due.
    std::int64_t due() const {
        return settings_.report_rate > 0 ? std::min(levels_due(), report_due()) : kNever;
    }

    // `estimate` is in true time, and so `clock` times what the signal's own time gives.
    void look(std::int64_t sample, const PhaseStage& stage, const StepHistory& history,
              const FrequencyTracker& tracker, const Estimate& estimate, double clock,
              std::vector<double>& rows) {
        if (settings_.report_rate == 0)
            return;
        while (levels_due() <= sample)
            keep_levels(stage);
        while (!waiting_.empty() && report_due() <= sample) {
            write_row(history, tracker, estimate, clock, rows);
            waiting_.erase(waiting_.begin(), waiting_.begin() + orders_.size());
            ++next_;
        }
    }

private:
    static constexpr std::int64_t kNever = std::numeric_limits<std::int64_t>::max();
    static constexpr double kLateCycles = 3.0;
    static constexpr double kRootHalf = 0.7071067811865476;

    static const ReportSettings& checked(const ReportSettings& s) {
        require(s.samp_rate > 0 && s.report_rate >= 0 && s.report_rate <= s.samp_rate &&
                    s.decimator_delay_s >= 0 && s.delay_s >= 0 && s.delay_s < 100 &&
                    s.window_cycles >= 1 && s.window_cycles <= 100 && s.corrections.size() == 3,
                "reports out of range");
        return s;
    }

    std::int64_t levels_due() const {
        const auto kept = static_cast<std::int64_t>(waiting_.size() / orders_.size());
        return grid_.sample(next_ + kept, settings_.decimator_delay_s);
    }

    std::int64_t report_due() const {
        return waiting_.empty() ? kNever : grid_.sample(next_, settings_.delay_s);
    }

    // Stage 2 lags the bank, so an instant's levels wait here for that instant's frequency.
    void keep_levels(const PhaseStage& stage) {
        const QekfBank& bank = stage.bank();
        for (int m = 0; m < bank.order_count(); ++m) {
            Phasors& order = waiting_.emplace_back();
            const bool known = stage.knows_wave() && m < bank.slots();
            for (int p = 0; p < kPhaseCount; ++p)
                order[p] = {known ? bank.state(in_phase_row(m), p) : NAN,
                            bank.state(quadrature_row(m), p)};
        }
    }

    // From the decimator's output to the RMS voltages before the inputs' errors.
    Phasors at_the_terminals(Phasors phasors, double frequency_hz) const {
        const double half_rad = 0.5 * kTwoPi * frequency_hz / settings_.samp_rate;
        const double mean =
            timing_.decimation * std::sin(half_rad) / std::sin(timing_.decimation * half_rad);
        const double scale = kRootHalf * std::pow(mean, settings_.decimator_stages);
        for (int p = 0; p < kPhaseCount; ++p)
            phasors[p] *= scale * settings_.corrections[p];
        if (input_count_ == 2)
            phasors[2] = -phasors[0] - phasors[1];
        return phasors;
    }

    std::complex<double> sequence(const Phasors& v, int order) const {
        static const std::complex<double> a = std::polar(1.0, kTwoPi / 3),
                                          turns[] = {1.0, a, a * a};
        if (input_count_ == 1)
            return {NAN, NAN};
        return (v[0] + turns[order] * v[1] + turns[2 * order % 3] * v[2]) / 3.0;
    }

    void write_row(const StepHistory& history, const FrequencyTracker& tracker,
                   const Estimate& estimate, double clock, std::vector<double>& rows) const {
        const bool known =
            estimate.status == Status::tracking || estimate.status == Status::holding;
        rows.resize(rows.size() + column_count(), NAN);
        double* row = &rows[rows.size() - column_count()];
        row[0] = grid_.utc_s(next_);
        row[1] = grid_.signal_s(next_);
        row[2] = estimate.frequency_hz;
        row[3] = estimate.rocof_hz_per_s;
        row[4] = static_cast<double>(estimate.status);
        row[5] = static_cast<double>(estimate.cause);
        if (known) {
            const double hz =
                std::clamp(estimate.frequency_hz / clock, timing_.lowest_hz, timing_.highest_hz);
            write_levels(hz, row + 6, row + kFixedColumns);
            write_phasors(history, hz, estimate.rocof_hz_per_s / (clock * clock), row + 13);
            const Bounds bounds = tracker.bounds();
            row[21] = bounds.frequency_hz;
            row[22] = bounds.rocof_hz_per_s;
        }
    }

    void write_levels(double frequency_hz, double* out, double* harmonics) const {
        const Phasors v = at_the_terminals(waiting_[0], frequency_hz);
        double squares[] = {std::norm(v[0]), std::norm(v[1]), std::norm(v[2])};
        const double fundamental = squares[0] + squares[1] + squares[2];
        for (std::size_t m = 1; m < orders_.size(); ++m) {
            const Phasors order = at_the_terminals(waiting_[m], orders_[m] * frequency_hz);
            const double power = std::norm(order[0]) + std::norm(order[1]) + std::norm(order[2]);
            *harmonics++ = std::sqrt(power / fundamental);
            for (int p = 0; p < kPhaseCount && !std::isnan(power); ++p)
                squares[p] += std::norm(order[p]);
        }
        for (const double square : squares)
            *out++ = std::sqrt(square);
        for (const int order : {1, 2, 0})
            *out++ = std::sqrt(std::norm(sequence(v, order)));
        *out = std::min(out[-3], out[-2]) / std::max(out[-3], out[-2]);
    }

    void write_phasors(const StepHistory& history, double frequency_hz, double rocof_hz_per_s,
                       double* out) const {
        const double dt = timing_.step_s;
        const Sine sine{(grid_.signal_s(next_) + settings_.decimator_delay_s) / dt,
                        kTwoPi * frequency_hz * dt, kTwoPi * rocof_hz_per_s * dt * dt};
        Phasors v =
            at_the_terminals(fit_phasors(history, sine, settings_.window_cycles), frequency_hz);
        const double cycles = timing_.nominal_hz * grid_.reference_s(next_);
        const std::complex<double> reference =
            std::polar(1.0, -kTwoPi * (cycles - std::floor(cycles)));
        for (auto& phasor : v)
            phasor *= reference;
        for (const auto& phasor : {v[0], v[1], v[2], sequence(v, 1)})
            *out++ = phasor.real(), *out++ = phasor.imag();
    }

    Timing timing_;
    ReportSettings settings_;
    std::vector<int> orders_;
    int input_count_;
    ReportGrid grid_;
    std::int64_t next_ = 0;       // the number of the next report
    std::deque<Phasors> waiting_; // by report from `next_` on, and by order
    bool adrift_ = false;
};

} // namespace qfe
