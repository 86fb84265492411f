// The menus that choose the map.

const MOST_WANTED = [
  "mean_wind_speed", "power_density", "annual_energy", "capacity_factor", "return_value_10min", "mean_wave_height",
];
// A layer is in the first group whose pattern its name fits, so one that this page has never heard of has a place too.
const LAYER_GROUPS = {
  "Waves": /wave/,
  "Calibration and coverage": /calibration|coverage/,
  "Confidence limits": /_(lower|upper)$/,
  "Extreme winds": /return_value|gust|_max_wind|spectral/,
  "Energy and air density": /energy|capacity|density/,
  "Wind by direction": /^sector_/,
  "Seasons and time of day": /month|season|diurnal/,
  "From year to year": /annual|running|trend/,
  "Distribution and shear": /weibull|shear/,
  "Coast and surface": /^land$|coast|fetch|roughness|stability|geostrophic/,
  "Other": /./,
};
const GROUP_ORDER = [
  "Distribution and shear", "Wind by direction", "Seasons and time of day", "From year to year", "Extreme winds",
  "Energy and air density", "Waves", "Coast and surface", "Confidence limits", "Calibration and coverage", "Other",
];

const optionsOf = (entries) => entries.map(([value, text]) => html("option", { value }, text));

/** A menu that sets the key `name` of the address. `entries` are [value, text], or else groups of options. */
function menu(name, title, entries, selected, alsoChanges = {}) {
  const select = html("select", { id: `choose-${name}` }, entries[0] instanceof Node ? entries : optionsOf(entries));
  select.value = selected;
  select.onchange = () => go({ [name]: select.value || null, ...alsoChanges });
  return html("label", { class: name }, title, select);
}

function layerMenu({ atlas, layer }) {
  const groupOf = (name) => Object.keys(LAYER_GROUPS).find((group) => LAYER_GROUPS[group].test(name));
  const others = atlas.maps.filter((name) => !MOST_WANTED.includes(name));
  const groups = [
    ["Most used", MOST_WANTED.filter((name) => atlas.maps.includes(name))],
    ...GROUP_ORDER.map((group) => [group, others.filter((name) => groupOf(name) === group)]),
  ];
  const entries = groups.filter(([, names]) => names.length > 0).map(([group, names]) =>
    html("optgroup", { label: group }, optionsOf(names.map((name) => [name, atlas.attributes(name).long_name]))));
  return menu("layer", "Layer", entries, layer);
}

function dimensionMenus({ atlas, layer, picks }) {
  return [...new Set(["height", ...atlas.dimensions(layer)])].map((dimension) => {
    const values = atlas.coordinates[dimension];
    const entries = values.map((value, i) => [plain(value), atlas.label(dimension, i)]);
    return menu(dimension, capitalised(dimension), entries, plain(values[picks[dimension]]));
  });
}

function coloursMenu({ atlas, colours }) {
  const offered = Object.entries(COLOUR_SPANS).filter(([, { isSeaOnly }]) => !isSeaOnly || atlas.has("land"));
  return menu("colours", "Colours span", offered.map(([key, { title }]) => [key, title]), colours.key);
}

function atlasMenu(atlases, name) {
  const forgotten = ["lat", "lon", "lat2", "lon2", "corners", "zoom", "x", "y"].map((key) => [key, null]);
  return menu("atlas", "Atlas", atlases.map((atlas) => [atlas.name, atlas.title]), name, Object.fromEntries(forgotten));
}
