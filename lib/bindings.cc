// SPDX-License-Identifier: GPL-3.0-or-later
// The pybind11 binding: checks every array, then runs a stream without the GIL.
#include "filters/frequency_smoother.h"
#include "stages/streams.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <complex>
#include <mutex>

namespace py = pybind11;
using namespace qfe;

namespace {

#define QFE_READ(field) out.field = from.attr(#field).cast<decltype(out.field)>()

Timing read_timing(const py::object& from) {
    Timing out;
    QFE_READ(decimation);
    QFE_READ(step_s);
    QFE_READ(nominal_hz);
    QFE_READ(lowest_hz);
    QFE_READ(highest_hz);
    return out;
}

BankSettings read_bank(const py::object& from) {
    BankSettings out;
    QFE_READ(input_count);
    QFE_READ(decimator_taps);
    QFE_READ(orders);
    QFE_READ(highest_angle_rad);
    QFE_READ(fundamental_noise);
    QFE_READ(harmonic_noise);
    QFE_READ(offset_noise);
    QFE_READ(open_variance);
    QFE_READ(angle_noise);
    QFE_READ(search_angle_variance);
    QFE_READ(converge_steps);
    QFE_READ(retune_fraction);
    return out;
}

GateSettings read_gate(const py::object& from) {
    GateSettings out;
    QFE_READ(review_steps);
    QFE_READ(blank_steps);
    QFE_READ(relearn_cycles);
    QFE_READ(level_ratio);
    QFE_READ(peak_ratio);
    QFE_READ(release);
    QFE_READ(floor);
    QFE_READ(relearn_floor);
    QFE_READ(leap_ratio);
    QFE_READ(misfit_limit);
    QFE_READ(steady_fraction);
    QFE_READ(collapse_ratio);
    QFE_READ(search_reviews);
    QFE_READ(probation_reviews);
    QFE_READ(probation_ratio);
    QFE_READ(retrigger_ratio);
    QFE_READ(retrigger_limit);
    return out;
}

MeterSettings read_meter(const py::object& from) {
    MeterSettings out;
    QFE_READ(turn_points);
    QFE_READ(turn_block_count);
    QFE_READ(block_points);
    QFE_READ(block_count);
    QFE_READ(floor_hz);
    QFE_READ(level_ratio);
    QFE_READ(release);
    QFE_READ(kink_weight);
    QFE_READ(disturbing_hz);
    QFE_READ(clear_ratio);
    QFE_READ(unrest_hz);
    QFE_READ(measurement_s2);
    return out;
}

Hypothesis read_hypothesis(const py::handle& from) {
    Hypothesis out;
    QFE_READ(probability);
    QFE_READ(rocof_wander);
    QFE_READ(rocof_step);
    QFE_READ(frequency_step);
    return out;
}

ModelSettings read_model(const py::object& from) {
    ModelSettings out;
    for (const py::handle each : from.attr("hypotheses"))
        out.hypotheses.push_back(read_hypothesis(each));
    QFE_READ(point_s);
    QFE_READ(redraw_probability);
    QFE_READ(start_rocof_variance);
    return out;
}

UncertaintySettings read_uncertainty(const py::object& from) {
    UncertaintySettings out;
    QFE_READ(boost);
    QFE_READ(release);
    QFE_READ(assumed_measurement);
    QFE_READ(miss_share);
    QFE_READ(miss_weight);
    QFE_READ(miss_s);
    return out;
}

FrequencySettings read_frequency(const py::object& from) {
    FrequencySettings out;
    out.uncertainty = read_uncertainty(from.attr("uncertainty"));
    out.meter = read_meter(from.attr("meter"));
    out.model = read_model(from.attr("model"));
    QFE_READ(stride_steps);
    QFE_READ(smoothing_taps);
    QFE_READ(lead_s);
    QFE_READ(calm_hz);
    QFE_READ(leap_hz);
    QFE_READ(confirm_steps);
    QFE_READ(settle_points);
    QFE_READ(proof_points);
    QFE_READ(patience_points);
    return out;
}

ReportSettings read_reports(const py::object& from) {
    ReportSettings out;
    QFE_READ(samp_rate);
    QFE_READ(report_rate);
    QFE_READ(delay_s);
    QFE_READ(decimator_delay_s);
    QFE_READ(decimator_stages);
    QFE_READ(window_cycles);
    QFE_READ(corrections);
    return out;
}

// Nothing is converted: results written to a converted copy would vanish.
template <class T> const T* input(const py::array& array, py::ssize_t count) {
    if (!py::isinstance<py::array_t<T, py::array::c_style>>(array) ||
        reinterpret_cast<std::uintptr_t>(array.data()) % alignof(T) != 0)
        throw py::type_error("the kernel needs contiguous, aligned arrays of " +
                             std::string(py::str(py::dtype::of<T>())));
    if (array.ndim() != 1 || array.size() != count)
        throw py::value_error("the kernel needs 1-D arrays of equal length");
    return static_cast<const T*>(array.data());
}

template <class T> T* output(py::array& array, py::ssize_t count) {
    input<T>(array, count);
    return static_cast<T*>(array.mutable_data());
}

Inputs inputs(const py::array& va, const py::array& vb, const py::array& vc) {
    return {input<float>(va, va.size()), input<float>(vb, va.size()), input<float>(vc, va.size())};
}

Outputs outputs(py::array& frequency, py::array& rocof, py::array& status, py::ssize_t count) {
    return {output<float>(frequency, count), output<float>(rocof, count),
            output<std::uint8_t>(status, count)};
}

// Without the GIL, two threads could otherwise be in one stream at once.
template <class Stream> struct Guarded {
    template <class... Settings>
    explicit Guarded(const Settings&... settings) : stream(settings...) {}

    template <class Work> auto locked(Work work) {
        const py::gil_scoped_release released;
        const std::lock_guard<std::mutex> lock(mutex);
        return work();
    }

    template <class... Arguments> auto process(const Arguments&... arguments) {
        return locked([&] { return stream.process(arguments...); });
    }

    Stream stream;
    std::mutex mutex;
};

// As `process`. It also returns the reports (a row each, or None) and the inner signals (or None).
py::tuple report(Guarded<EstimatorStream>& self, py::array va, py::array vb, py::array vc,
                 py::array frequency, py::array rocof, py::array status, bool trace) {
    const py::ssize_t count = va.size(), columns = self.stream.report_columns();
    const Inputs in = inputs(va, vb, vc);
    const Outputs out = outputs(frequency, rocof, status, count);
    py::object table = py::none(), signals = py::none();
    float* first_signal = nullptr;
    if (trace) {
        py::array_t<float> array({count, py::ssize_t{kInnerSignalCount}});
        first_signal = array.mutable_data();
        signals = array;
    }
    std::vector<double> rows;
    const bool changed =
        self.locked([&] { return self.stream.report(in, count, out, rows, first_signal); });
    if (!rows.empty())
        table = py::array_t<double>({static_cast<py::ssize_t>(rows.size()) / columns, columns},
                                    rows.data());
    return py::make_tuple(changed, table, signals);
}

py::array_t<float> decimate(Guarded<DecimatorStream>& self, py::array va, py::array vb,
                            py::array vc) {
    const auto steps = self.process(inputs(va, vb, vc), va.size());
    py::array_t<float> rows({std::size_t{kPhaseCount}, steps.size()});
    float* out = rows.mutable_data();
    for (int phase = 0; phase < kPhaseCount; ++phase)
        for (const auto& step : steps)
            *out++ = step[phase];
    return rows;
}

// `points` has the arrays of a `Record` as attributes.
void smooth(const py::object& model, double start_hz, const py::object& points, py::array frequency,
            py::array frequency_variance, py::array rocof_variance) {
    const py::ssize_t count = frequency.size();
    std::vector<py::array> kept; // alive until the end, even if an attribute is made on demand
    const auto array = [&](const char* name) { return kept.emplace_back(points.attr(name)); };
    const auto column = [&](const char* name) { return input<double>(array(name), count); };
    const Record record{static_cast<std::size_t>(count),
                        column("observed_hz"),
                        column("measurement"),
                        column("drift_hz2"),
                        column("disturbance"),
                        column("calm_wander"),
                        column("aftermath"),
                        input<std::int32_t>(array("event"), count)};
    const ModelSettings settings = read_model(model);
    FrequencySmoother smoother(settings, record);
    smoother.filter_forwards(start_hz);
    smoother.smooth_backwards(output<double>(frequency, count),
                              output<double>(frequency_variance, count),
                              output<double>(rocof_variance, count));
}

} // namespace

PYBIND11_MODULE(_kernel, module) {
    module.doc() = "The per-sample loops of qfe_blocks. Private.";
    module.def("uses_avx2", &uses_avx2);
    module.def("smooth_frequency", &smooth);

    py::class_<Guarded<DecimatorStream>>(module, "DecimatorStream")
        .def(py::init([](const py::object& design) {
            return new Guarded<DecimatorStream>(read_timing(design.attr("timing")),
                                                read_bank(design.attr("bank")));
        }))
        .def("process", &decimate);

    py::class_<Guarded<EstimatorStream>>(module, "EstimatorStream")
        .def(py::init([](const py::object& design) {
            return new Guarded<EstimatorStream>(
                read_timing(design.attr("timing")), read_bank(design.attr("bank")),
                read_gate(design.attr("gate")), read_frequency(design.attr("frequency")),
                read_reports(design.attr("reports")));
        }))
        .def("process",
             [](Guarded<EstimatorStream>& self, py::array va, py::array vb, py::array vc,
                py::array frequency, py::array rocof, py::array status) {
                 return self.process(inputs(va, vb, vc), va.size(),
                                     outputs(frequency, rocof, status, va.size()));
             })
        .def("report", &report)
        .def("align",
             [](Guarded<EstimatorStream>& self, double second, double signal_s, double scale) {
                 self.locked([&] { self.stream.align(second, signal_s, scale); });
             })
        .def("set_clock_factor", [](Guarded<EstimatorStream>& self, double factor) {
            self.locked([&] { self.stream.set_clock_factor(factor); });
        });

    py::class_<Guarded<BankStream>>(module, "BankStream")
        .def(py::init([](const py::object& design) {
            return new Guarded<BankStream>(read_timing(design.attr("timing")),
                                           read_bank(design.attr("bank")),
                                           read_gate(design.attr("gate")));
        }))
        .def("process", [](Guarded<BankStream>& self, py::array va, py::array vb, py::array vc,
                           py::array frequency, py::array amplitude_rate) {
            self.process(inputs(va, vb, vc), va.size(), output<float>(frequency, va.size()),
                         output<float>(amplitude_rate, va.size()));
        });

    py::class_<Guarded<TrackerStream>>(module, "TrackerStream")
        .def(py::init([](const py::object& design) {
            return new Guarded<TrackerStream>(read_timing(design.attr("timing")),
                                              read_frequency(design.attr("frequency")));
        }))
        .def("process", [](Guarded<TrackerStream>& self, py::array increment,
                           py::array amplitude_rate, py::array frequency, py::array rocof,
                           py::array status) {
            const py::ssize_t count = increment.size();
            return self.process(input<float>(increment, count), input<float>(amplitude_rate, count),
                                count, outputs(frequency, rocof, status, count));
        });
}
