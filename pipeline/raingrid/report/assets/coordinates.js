// Typed coordinates. Text can mean several places, so every reading is given and none is guessed.

const NUMBER = String.raw`(\d+(?:[.,]\d+)?)`;
const ANGLE = new RegExp(
  String.raw`^([NSEW])?\s*([-+])?${NUMBER}(?:[°:D\s]+${NUMBER}(?:[':\s]+${NUMBER})?)?[°'"\s]*([NSEW])?$`,
);
const METRES = /^(?:([EN])[:=\s]*)?([-+]?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?)\s*M?\s*([EN])?$/;
const AXIS_LABEL =
  /(?<![A-Z])(LAT(?:ITUDE)?|LON(?:G|GITUDE)?|LNG|EASTINGS?|NORTHINGS?|X|Y)(?![A-Z])\.?/;

// Each reading has `metres` (easting, northing in `crs`) or `degrees` (longitude, latitude).
function readingsOf(typed, crs = "") {
  const text = typed
    .toUpperCase()
    .replace(/[−–]/g, "-")
    .replace(/[′’‘]/g, "'")
    .replace(/[″”“]|''/g, '"')
    .replace(/[º˚]/g, "°")
    .replace(`(${crs.toUpperCase()})`, "") // as a sheet prints it
    .replace(/[()[\]]/g, "")
    .trim();
  const readings = AXIS_LABEL.test(text)
    ? asLabelled(text)
    : [
        ...halvesOf(text).flatMap((halves) => [...asMetres(halves), ...asDegrees(halves)]),
        ...asGridReference(text, crs),
      ];
  return [...new Map(readings.map((each) => [JSON.stringify(each), each])).values()];
}

// Such as "Lat: 53.4, Long: -6.3" or "309901 easting, 235665 northing".
function asLabelled(text) {
  const parts = text.split(AXIS_LABEL).map((part) => part.replace(/^[\s:=,;/]+|[\s:=,;/]+$/g, ""));
  if (parts.length !== 5 || (parts[0] && parts[4])) return [];
  const [labels, values] = [
    [parts[1], parts[3]],
    parts[0] ? [parts[0], parts[2]] : [parts[2], parts[4]],
  ];
  const isNorthward = labels.map((label) => /^(LAT|N|Y)/.test(label));
  if (isNorthward[0] === isNorthward[1]) return [];
  if (isNorthward[0]) values.reverse();
  const [lon, lat] = values.map(angleOf);
  const areAngles = lon && lat && !/[NS]/.test(lon.side) && !/[EW]/.test(lat.side);
  const degrees = areAngles ? [{ degrees: [lon.value, lat.value] }].filter(isOnEarth) : [];
  // X and Y may be either.
  return [
    ...(labels.some((label) => label.startsWith("L")) ? [] : asMetres(values)),
    ...(labels.some((label) => /^[EN]/.test(label)) ? [] : degrees),
  ];
}

// An Irish or British National Grid reference, such as "O 15 34" or "TQ3080", if the atlas is on
// that grid. It names a square, whose south-west corner is taken. Letters run from the north-west
// in rows of five, without I.
function asGridReference(text, crs) {
  const match = text.match(/^([A-HJ-Z]{1,2})\s*(\d{1,10})(?:[\s,]+(\d{1,5}))?$/);
  const letterCount = /^EPSG:2990[023]$/.test(crs) ? 1 : crs === "EPSG:27700" ? 2 : 0;
  if (match?.[1].length !== letterCount) return [];
  const [, letters, first, second = ""] = match;
  const digits = first + second;
  const half = digits.length / 2;
  if (!Number.isInteger(half) || half < 2 || half > 5 || (second && first.length !== half))
    return [];
  const squares = [...letters].map((letter) => {
    const index = "ABCDEFGHJKLMNOPQRSTUVWXYZ".indexOf(letter);
    return [index % 5, 4 - Math.floor(index / 5)];
  });
  const metres = [digits.slice(0, half), digits.slice(half)].map((within, axis) => {
    // The first of two letters is a 500 km square, of which S is at the origin.
    const outerM = letterCount === 2 ? 5e5 * (squares[0][axis] - [2, 1][axis]) : 0;
    return outerM + 1e5 * squares.at(-1)[axis] + Number(within.padEnd(5, "0"));
  });
  return [{ metres }];
}

const isOnEarth = ({ degrees: [lon, lat] }) => Math.abs(lon) <= 360 && Math.abs(lat) <= 90;

// Every way to cut the text in two, at a separator or beside a letter.
function halvesOf(text) {
  return [...text.matchAll(/\s*[,;/]\s*|\s+|(?<=[NSEW])(?=\S)|(?<=\S)(?=[NSEW])/g)].map((cut) => [
    text.slice(0, cut.index),
    text.slice(cut.index + cut[0].length),
  ]);
}

function asMetres(halves) {
  const found = halves.map((half) => half.match(METRES));
  if (!found.every(Boolean)) return [];
  const axes = found.map(([, before = "", , after = ""]) => before + after).join();
  const metres = found.map((match) => Number(match[2].replaceAll(",", "")));
  if (axes === "N,E") return [{ metres: metres.reverse() }];
  return axes === "," || axes === "E,N" ? [{ metres }] : [];
}

function asDegrees(halves) {
  const [first, second] = halves.map(angleOf);
  if (!first || !second) return [];
  // Without letters either may be the latitude, and only the count of parts shows where one ends.
  const isBare = !first.side && !second.side && first.parts === second.parts;
  return [
    [first, second],
    [second, first],
  ]
    .filter(([lon, lat]) => isBare || (/[EW]/.test(lon.side) && /[NS]/.test(lat.side)))
    .map(([lon, lat]) => ({ degrees: [lon.value, lat.value] }))
    .filter(isOnEarth);
}

// Decimal degrees, degrees and minutes, or degrees, minutes and seconds.
function angleOf(text) {
  const match = text.match(ANGLE);
  if (!match) return null;
  const [, before = "", sign, degrees, minutes, seconds, after = ""] = match;
  const parts = [degrees, minutes, seconds]
    .filter(Boolean)
    .map((part) => Number(part.replace(",", ".")));
  const side = before + after;
  const isSound =
    parts.slice(0, -1).every(Number.isInteger) && parts.slice(1).every((part) => part < 60);
  if (!isSound || side.length > 1 || (side && sign)) return null;
  const size = parts.reduce((sum, part, index) => sum + part / 60 ** index, 0);
  return { value: sign === "-" || /[SW]/.test(side) ? -size : size, side, parts: parts.length };
}
