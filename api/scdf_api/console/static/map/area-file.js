// Reading an area from a GeoJSON, KML or WKT file, in the browser.

const LARGEST_FILE = 4e6;
const FORMATS = "Save the area as GeoJSON, KML or WKT, in longitude and latitude (EPSG:4326).";

/** A GeoJSON MultiPolygon of every polygon in the file. */
export async function readArea(file) {
  if (file.size > LARGEST_FILE) throw new Error(`${file.name} is over 4 MB. Simplify its outline.`);
  const text = decoded(new Uint8Array(await file.arrayBuffer())).trim();
  let polygons;
  try {
    polygons = { "{": inGeoJson, "<": inKml }[text[0]]?.(text) ?? inWkt(text);
    polygons = polygons.map((rings) => rings.map((ring) => ring.map(([x, y]) => [x, y])));
  } catch {
    throw new Error(`${file.name} cannot be read. ${FORMATS}`);
  }
  const points = polygons.flat(2);
  if (!points.length) throw new Error(`No polygon was found in ${file.name}. ${FORMATS}`);
  const isInDegrees = ([x, y]) => Number.isFinite(x) && Number.isFinite(y) && Math.abs(x) <= 360 && Math.abs(y) <= 90;
  if (!points.every(isInDegrees)) throw new Error(`${file.name} is not in degrees, longitude first. ${FORMATS}`);
  return { type: "MultiPolygon", coordinates: polygons };
}

/** West, south, east, north, the shorter way round the globe. */
export function boxAround({ coordinates }) {
  const points = coordinates.flat(2);
  const range = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const [south, north] = range(points.map(([, y]) => y));
  const [plain, turned] = [range(points.map(([x]) => x)), range(points.map(([x]) => (x < 0 ? x + 360 : x)))];
  const crosses = plain[1] - plain[0] > 180 && turned[1] - turned[0] < 90 && turned[1] > turned[0];
  const [west, east] = crosses ? turned : plain;
  return [west, south, east, north];
}

function decoded(content) {
  const encoding = content[0] === 0xfe || content[0] === 0 ? "utf-16be" : content[0] === 0xff || content[1] === 0 ? "utf-16le" : "utf-8";
  return new TextDecoder(encoding).decode(content);
}

function inGeoJson(text) {
  const within = (node) => {
    if (node?.type === "Polygon") return [node.coordinates];
    if (node?.type === "MultiPolygon") return node.coordinates;
    return (node?.features ?? node?.geometries ?? (node?.geometry ? [node.geometry] : [])).flatMap(within);
  };
  return within(JSON.parse(text));
}

function inKml(text) {
  const named = (node, name) => [...node.getElementsByTagNameNS("*", name)];
  const ring = ({ textContent }) =>
    textContent.trim().replace(/\s*,\s*/g, ",").split(/\s+/).map((point) => point.split(",").map(Number));
  const polygons = named(new DOMParser().parseFromString(text, "text/xml"), "Polygon");
  return polygons.map((polygon) => named(polygon, "coordinates").map(ring));
}

function inWkt(text) {
  const ring = ([, points]) => points.split(",").map((point) => point.trim().split(/\s+/).map(Number));
  const polygons = /POLYGON/i.test(text) ? text.matchAll(/\((\s*\([^()]*\)\s*,?)+\s*\)/g) : [];
  return [...polygons].map(([polygon]) => [...polygon.matchAll(/\(([^()]*)\)/g)].map(ring));
}
