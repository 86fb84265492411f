// The ways to take the selection along, and what the atlas says of itself.

function xarrayLines(atlas, layer, picks, cell) {
  const keywords = (pairs) => pairs.map(([name, value]) => `${name}=${JSON.stringify(value)}`).join(", ");
  const chosen = atlas.chosen(layer, picks), url = new URL(atlas.store.url, location.origin + location.pathname).href;
  const lines = [
    "import xarray as xr",
    "",
    `layers = xr.open_zarr(${JSON.stringify(url)})`,
    `layer = layers[${JSON.stringify(layer)}]${chosen.length ? `.sel(${keywords(chosen)})` : ""}`,
  ];
  if (cell) lines.push(`value = layer.isel(${keywords(Object.entries(atlas.grid.picks(cell)))}).values`);
  return lines.join("\n");
}

async function downloads({ atlas, layer, picks }, cell) {
  const { url, bands, "file:size": bytes } = await atlas.cog(layer, picks);
  const band = bands.length > 1 ? `; this map is band ${atlas.band(layer, picks)}` : "";
  const size = bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
  const wasOpen = byId("python")?.open;
  return [
    html("p", {}, "Download the ", html("a", { id: "cog", href: url, download: "" }, "GeoTIFF"),
      ` (${size}${band}) and its `,
      html("a", { id: "style", href: url.replace(/\.tif$/, ".qml"), download: "" }, "QGIS style"), "."),
    html("details", { id: "python", ...(wasOpen && { open: "" }) }, html("summary", {}, "Open this in Python"),
      html("pre", { tabindex: 0 }, xarrayLines(atlas, layer, picks, cell))),
  ];
}

function about({ name, store: { attributes }, coast }) {
  const warnings = JSON.parse(attributes.warnings ?? "[]");
  const licence = attributes.license && attributes.license !== "other" && `Licence: ${attributes.license}`;
  const credits = [attributes.attribution, licence, coast.credit, coast.borders_credit];
  return [
    coast.problem && html("p", { class: "problem" }, coast.problem),
    warnings.length > 0 && html("details", { id: "warnings" },
      html("summary", {}, `${warnings.length} warning${warnings.length > 1 ? "s" : ""} from the build`),
      html("ul", {}, warnings.map((warning) => html("li", {}, warning)))),
    html("p", {}, attributes.history),
    html("p", {}, credits.map((text) => text && `${text} · `),
      html("a", { href: `${name}/collection.json` }, "STAC")),
    TURBINES.length > 0 && html("details", {},
      html("summary", {}, "The reference turbines are from NREL's turbine-models"), html("pre", {}, TURBINES_LICENCE)),
  ];
}
