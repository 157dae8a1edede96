// Boost.odeint's adaptive steppers on an ensemble, one task at a time. Each gets the loosest
// tolerance at which 95% of the tasks stay below the error, and the fastest is then timed.
// Compile with -DFAMILY=NAME.
// usage: boost_adaptive ROWS.bin HORIZON ERROR CHOICE.txt
#include <algorithm>
#include <array>
#include <boost/numeric/odeint.hpp>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "protocol.h"

namespace odeint = boost::numeric::odeint;
template <size_t N> using Vector = std::array<double, N>;

template <size_t Parameters, size_t States> struct Family {
  using State = Vector<States>;
  Vector<Parameters> p;
  State initial;
};
struct vanderpol : Family<1, 2> {
  void operator()(const State &y, State &f, double) const { f = {y[1], p[0] * (1 - y[0] * y[0]) * y[1] - y[0]}; }
};
struct brusselator : Family<1, 2> {
  void operator()(const State &y, State &f, double) const {
    const double reaction = y[0] * y[0] * y[1];
    f = {1 - (p[0] + 1) * y[0] + reaction, p[0] * y[0] - reaction};
  }
};
struct kepler : Family<0, 4> {
  void operator()(const State &y, State &f, double) const {
    const double square = y[0] * y[0] + y[1] * y[1], cube = square * std::sqrt(square);
    f = {y[2], y[3], -y[0] / cube, -y[1] / cube};
  }
};
struct lotka : Family<2, 2> {
  void operator()(const State &y, State &f, double) const { f = {p[0] * y[0] - y[0] * y[1], y[0] * y[1] - p[1] * y[1]}; }
};
struct pendulum : Family<2, 2> {
  void operator()(const State &y, State &f, double) const { f = {y[1], -p[0] * std::sin(y[0]) - p[1] * y[1]}; }
};
struct duffing : Family<2, 2> {
  void operator()(const State &y, State &f, double t) const {
    f = {y[1], y[0] - y[0] * y[0] * y[0] - 0.3 * y[1] + p[0] * std::cos(p[1] * t)};
  }
};

constexpr size_t kCalibrationTasks = 256;
constexpr double kLoosest = 1e-3, kTightest = 1e-12, kTightening = 0.8, kReferenceTolerance = 1e-14;

template <class F> class Race {
  using State = typename F::State;
  using Reference = odeint::runge_kutta_fehlberg78<State>;

 public:
  Race(const double *rows, long count, double horizon, double error) : horizon_(horizon), error_(error) {
    tasks_.resize(count / (F().p.size() + State().size()));
    const double *row = rows;
    for (size_t i = 0; i < F().p.size(); i++)
      for (F &task : tasks_) task.p[i] = *row++;
    for (size_t i = 0; i < State().size(); i++)
      for (F &task : tasks_) task.initial[i] = *row++;
    final_.resize(tasks_.size());
  }

  void run(const char *choice_path) {
    enter("runge_kutta_cash_karp54", controlled<odeint::runge_kutta_cash_karp54<State>>);
    enter("runge_kutta_dopri5", controlled<odeint::runge_kutta_dopri5<State>>);
    enter("runge_kutta_fehlberg78", controlled<Reference>);
    enter("bulirsch_stoer", [](double tolerance) { return odeint::bulirsch_stoer<State>(tolerance, tolerance); });
    enter("controlled_adams_bashforth_moulton", [](double tolerance) {
      using Adams = odeint::controlled_adams_bashforth_moulton<odeint::adaptive_adams_bashforth_moulton<8, State>>;
      return Adams(typename Adams::step_adjuster_type(tolerance, tolerance));
    });
    FILE *choice = fopen(choice_path, "w");
    if (!choice || !fastest_ || fputs(name_.c_str(), choice) < 0 || fclose(choice)) exit(1);
    double seconds;
    do seconds = fastest_(tasks_.size());
    while (report(seconds, final_[0].data(), final_.size() * State().size()));
  }

 private:
  template <class Stepper> static auto controlled(double tolerance) { return odeint::make_controlled<Stepper>(tolerance, tolerance); }

  template <class Make> void enter(const char *name, Make make) {
    const size_t few = std::min(kCalibrationTasks, tasks_.size());
    double tolerance = kLoosest;
    while (!(reached(make, tolerance, few) <= error_)) {
      tolerance *= kTightening;
      if (tolerance < kTightest) return;
    }
    auto solve = [this, make, tolerance](size_t tasks) {
      const double start = now();
      for (size_t i = 0; i < tasks; i++) {
        final_[i] = tasks_[i].initial;
        odeint::integrate_adaptive(make(tolerance), tasks_[i], final_[i], 0.0, horizon_, first_step());
      }
      return now() - start;
    };
    for (int round = 0; round < 20; round++) {
      const double seconds = solve(few);
      if (seconds >= least_seconds_) continue;
      least_seconds_ = seconds;
      fastest_ = solve;
      name_ = name;
    }
  }

  // About the step that the fast steppers settle on, so that they waste none at the start.
  double first_step() const { return horizon_ / 20; }

  // reached returns the 95th percentile of the largest error at a task's steps, over its largest norm.
  template <class Make> double reached(Make make, double tolerance, size_t tasks) const {
    std::vector<double> errors;
    for (size_t i = 0; i < tasks; i++) {
      State y = tasks_[i].initial, truth = y;
      double before = 0, miss = 0, size = 0;
      odeint::integrate_adaptive(make(tolerance), tasks_[i], y, 0.0, horizon_, first_step(), [&](const State &x, double t) {
        if (t > before) odeint::integrate_adaptive(controlled<Reference>(kReferenceTolerance), tasks_[i], truth, before, t, t - before);
        before = t;
        miss = std::max(miss, distance(x, truth));
        size = std::max(size, distance(truth, State()));
      });
      errors.push_back(miss / size);
    }
    std::sort(errors.begin(), errors.end());
    return errors[std::ceil(0.95 * (tasks - 1))];
  }

  static double distance(const State &x, const State &y) {
    double square = 0;
    for (size_t i = 0; i < x.size(); i++) square += (x[i] - y[i]) * (x[i] - y[i]);
    return std::isnan(square) ? INFINITY : std::sqrt(square);
  }

  const double horizon_, error_;
  std::vector<F> tasks_;
  std::vector<State> final_;
  std::function<double(size_t)> fastest_;
  std::string name_;
  double least_seconds_ = INFINITY;
};

int main(int, char **argv) {
  long count;
  const double *rows = read_rows(argv[1], &count);
  Race<FAMILY>(rows, count, atof(argv[2]), atof(argv[3])).run(argv[4]);
}
