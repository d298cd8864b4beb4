// Elements and figures. Names come from users' files, so everything is built as text and never as markup.
const $ = (id) => document.getElementById(id);
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
const button = (text, onclick, className = "") => make("button", { type: "button", onclick, className }, text);
const inUnit = (value, units) => {
  const [scale, unit] = units.find(([scale]) => value >= scale) ?? units.at(-1);
  return +(value / scale).toPrecision(3) + " " + unit;
};
const percent = (share) => (share > 0 && share < 0.01 ? (100 * share).toFixed(2) : +(100 * share).toFixed(1)) + "%";
const delay = (seconds) => (seconds == null ? "–" : inUnit(seconds, [[1, "s"], [1e-3, "ms"], [1e-6, "µs"]]));
const rate = (bits) => inUnit(bits, [[1e9, "Gb/s"], [1e6, "Mb/s"], [1e3, "kb/s"], [1, "b/s"]]);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count == 1 ? "" : "s"}`;
const upTo = (count) => Array.from({ length: count }, (_, index) => index);
