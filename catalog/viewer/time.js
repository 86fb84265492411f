// An evenly spaced time axis in any CF calendar, as in core/timeaxis.py.

const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const LEAP_YEARS = {
  [REAL_CALENDAR]: (year) => year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0),
  julian: (year) => year % 4 === 0,
  noleap: () => false,
  all_leap: () => true,
};

/** `month` 0 is January. */
function daysIn(year, month, calendar) {
  if (calendar === "360_day") return 30;
  return MONTH_DAYS[month] + (month === 1 && LEAP_YEARS[calendar](year) ? 1 : 0);
}

const padded = (value, digits = 2) => String(value).padStart(digits, "0");

class TimeAxis {
  constructor({ time_coverage_start: start, time_step_seconds: step, calendar }, count) {
    Object.assign(this, { step, count, calendar });
    const [firstYear, firstMonth, day, hour, minute, second] = start.match(/\d+/g).map(Number);
    // `start` is in seconds from the first step. A month's steps, from `first` to `stop`, may lie off the axis.
    this.months = [];
    let seconds = -((day - 1) * DAY + hour * HOUR + minute * 60 + second);
    for (let number = firstMonth - 1; seconds <= (count - 1) * step; number++) {
      const year = firstYear + Math.floor(number / 12), month = number % 12;
      const end = seconds + daysIn(year, month, calendar) * DAY;
      this.months.push({ year, month, start: seconds, first: Math.ceil(seconds / step), stop: Math.ceil(end / step) });
      seconds = end;
    }
  }

  /** Of every step, in ISO 8601. */
  * stamps() {
    for (const { year, month, start, first, stop } of this.months) {
      for (let index = Math.max(first, 0); index < Math.min(stop, this.count); index++) {
        const seconds = index * this.step - start, day = 1 + Math.floor(seconds / DAY);
        const clock = [(seconds % DAY) / HOUR, (seconds % HOUR) / 60, seconds % 60].map(Math.floor);
        yield `${padded(year, 4)}-${padded(month + 1)}-${padded(day)}T${clock.map((part) => padded(part)).join(":")}Z`;
      }
    }
  }

  /** The mean of a value for each step, such that no season counts twice, as in science/grouping.py. */
  mean(values) {
    const byMonth = MONTH_DAYS.map(() => ({ total: 0, valid: 0, expected: 0, years: 0 }));
    for (const { month, first, stop } of this.months) {
      const valid = values.subarray(Math.max(first, 0), stop).filter(Number.isFinite), sums = byMonth[month];
      if (!valid.length) continue;
      sums.total += sum(valid);
      sums.valid += valid.length;
      sums.expected += stop - first;
      sums.years += 1;
    }
    const weighted = (name) => sum(byMonth.filter(({ valid }) => valid > 0).map((sums) => {
      const monthsWorth = (sums.valid * sums.years) / sums.expected;
      return sums[name] / Math.max(monthsWorth, 1);
    }));
    return weighted("total") / weighted("valid");
  }
}
