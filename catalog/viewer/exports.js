// A place's files, the same as those that `windatlas export` writes with exports/text.py.

const oneLine = (text) => text.replace(/[\p{C}\p{Z}]+/gu, " ").trim();

/** The format has each sector's share in percent, then a row for each bin's upper edge, in per mille of the sector. */
async function tabText(place) {
  const { title, attribution, time_coverage_start: start, time_coverage_end: end } = place.atlas.store.attributes;
  const rose = await place.rose(), shares = rose.map(sum), { latitude, longitude } = place.centre;
  const length = 1 + Math.max(...rose.map((sector) => sector.findLastIndex((share) => share > 0)));
  const columns = (values) => values.map((value) => value.toFixed(3).padStart(9)).join("");
  const perMille = (bin) => rose.map((sector, i) => (1000 * sector[bin]) / shares[i] || 0);
  return [
    oneLine([title, `${start.slice(0, 10)} to ${end.slice(0, 10)}`, attribution].filter(Boolean).join("; ")),
    `${latitude.toFixed(6)} ${wrapped(longitude).toFixed(6)} ${plain(place.height)}`,
    `${rose.length} 1.0 0.0`,
    " ".repeat(5) + columns(shares.map((share) => 100 * share)),
    ...Array.from({ length }, (_, bin) => (bin + 1).toFixed(1).padStart(5) + columns(perMille(bin))),
    "",
  ].join("\r\n");
}

/** One header line and nothing but times and numbers, so that any program reads it, and none as a formula. */
async function csvText(place) {
  const [{ axis }, speeds, directions] =
    await Promise.all([place.atlas.series(), place.series("wind_speed"), place.series("wind_direction")]);
  const level = `${plain(place.height)}m`, field = (value) => (Number.isNaN(value) ? "" : Number(value.toFixed(2)));
  const rows = Array.from(axis.stamps(), (stamp, i) =>
    `${stamp},${field(speeds[i])}${directions ? `,${field(directions[i] % 360)}` : ""}\n`);
  return `time,wind_speed_${level}${directions ? `,wind_direction_${level}` : ""}\n${rows.join("")}`;
}

function saveFile(name, text) {
  const url = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  html("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000); // the browser has taken it by then
}

async function exportsCard(place) {
  const { atlas, centre } = place, { calendar } = atlas.store.attributes, hasRose = Boolean(await place.rose());
  const status = html("p", { id: "export-status", role: "status" });
  const where = position(centre).replaceAll("°", "").replace(", ", "_");
  const stem = `${atlas.name}_${where}_${plain(place.height)}m`;
  const offer = (suffix, text, write) => button({ id: `save-${suffix}` }, text, async () => {
    if (status.className === "note") return; // a file is on its way
    fill(status, "Reading the atlas…").className = "note";
    try {
      saveFile(`${stem}.${suffix}`, await atlas.checked(write(place)));
      fill(status).className = "";
    } catch (error) {
      fill(status, error.message).className = "problem";
    }
  });
  return card("exports", "Download this place",
    html("div", { class: "fields" },
      hasRose && offer("tab", "Wind climate (WAsP .tab)", tabText),
      atlas.hasSeries && offer("csv", "Time series (CSV)", csvText)),
    status,
    note(
      !hasRose && "A .tab file needs wind direction, and there is none here.",
      !atlas.hasSeries && "The atlas stores no time series. It would if it were built with series.store = true.",
      atlas.hasSeries && calendar !== REAL_CALENDAR &&
        `The times are in the ${calendar} calendar, which a CSV file cannot say.`));
}
