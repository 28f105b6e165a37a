// The search box: coordinates, a town, a gauge's name or id, or a catchment's id.

const MOST_SUGGESTIONS = 10;
const SAME_PLACE_M = 5000; // a town and the gauges that are named after it
const NEAR_TOWN_M = 100_000;
const SPELLINGS = {
  ...{ ß: "ss", æ: "ae", ø: "o", ł: "l", đ: "d", ı: "i" },
  ...{ saint: "st", sainte: "ste", mount: "mt", fort: "ft" },
};

// Words without case, accents or punctuation, so that "athlone opw" equals "ATHLONE O.P.W.".
const folded = (text) =>
  text
    .normalize("NFD")
    .toLowerCase()
    .replace(/[\p{M}.'’]/gu, "")
    .replace(/[ßæøłđı]|\b(?:sainte?|mount|fort)\b/g, (found) => SPELLINGS[found])
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();

// How well an entry matches folded text. Only an exact match is gone to without asking.
const [EXACT, OTHER_NAME, START, WORDS, INSIDE] = [0, 1, 2, 3, 4];

function matchRank({ keys, otherNames, kind, region }, text, words) {
  // Such as "austin tx" or "catchment 18".
  const isExact = (key) =>
    text === key ||
    text === `${kind} ${key}` ||
    (text.startsWith(`${key} `) && region.includes(`${text.slice(key.length)} `));
  if (keys.some(isExact)) return EXACT;
  if (otherNames.includes(text)) return OTHER_NAME;
  if (keys.some((key) => key.startsWith(text))) return START;
  const all = ` ${keys.join(" ")} ${kind}${region}`;
  if (words.every((word) => all.includes(` ${word}`))) return WORDS;
  return keys.some((key) => key.includes(text)) ? INSIDE : null;
}

class Search {
  // `named` have a `name`, a `kind`, perhaps an `id`, a `region` and `other_names`, and the `choice`
  // that `choose` is called with. Of equal matches, the earlier is listed first.
  constructor({ places, projection, named, towns, choose, refuse, example }) {
    Object.assign(this, { places, projection, named, towns, choose, refuse });
    Object.assign(this, { box: byId("search"), list: byId("suggestions") });
    const degrees = projection?.toDegrees(example);
    const forms = [degrees && degreesText(degrees), example.map(Math.round).join(" ")];
    this.examples = forms.filter(Boolean).join(" or ");
    byId("search-hint").textContent =
      `Click the map, or type a name, or coordinates such as ${this.examples}.`;
    this.box.oninput = () => this.suggest(this.matches());
    this.box.onkeydown = (event) => this.steer(event);
    this.box.onblur = () => this.suggest([]);
    this.list.onmousedown = (event) => event.preventDefault(); // keeps the focus, and so the list
    this.box.form.onsubmit = (event) => {
      event.preventDefault();
      this.submit();
    };
    this.suggest([]);
  }

  // Made at the first search, as a continent has tens of thousands of names.
  get entries() {
    return (this.indexed ??= this.named.map((each) => ({
      each,
      keys: [each.name, each.id].filter(Boolean).map(folded),
      otherNames: each.other_names?.split("|").map(folded) ?? [],
      kind: each.kind.toLowerCase(),
      region: ` ${folded(each.region ?? "")} `,
    })));
  }

  hasValue(place) {
    return Boolean(place) && this.places.around(place).length > 0;
  }

  readings() {
    return readingsOf(this.box.value, this.places.grid.crs);
  }

  // The best first. Coordinates count only where the atlas has a value.
  matches() {
    const text = folded(this.box.value);
    if (!text) return [];
    const words = text.split(" ");
    const coordinates = this.readings()
      .map(({ metres, degrees }) => ({
        name: metres ? metresText(metres) : degreesText(degrees),
        kind: "Coordinates",
        rank: EXACT,
        choice: { place: metres ?? this.projection?.toGrid(degrees) },
      }))
      .filter(({ choice }) => this.hasValue(choice.place));
    const found = [];
    for (const entry of this.entries) {
      const rank = matchRank(entry, text, words);
      if (rank !== null) found.push({ ...entry.each, rank });
    }
    // A city's other name, as "New York" is, comes before a village's own.
    const order = ({ rank }) => Math.max(rank, OTHER_NAME);
    return [...coordinates, ...found.sort((one, other) => order(one) - order(other))];
  }

  submit() {
    if (this.active >= 0) return this.take(this.shown[this.active]);
    const found = this.matches();
    const close = found.filter(({ rank }) => rank <= OTHER_NAME);
    const isWithFirst = ({ kind, choice }) =>
      kind === "Gauge" && distanceM(choice.place, close[0].choice.place) < SAME_PLACE_M;
    const isOnePlace =
      close.length === 1 || (close[0]?.kind === "Town" && close.slice(1).every(isWithFirst));
    if (isOnePlace && close[0].rank === EXACT) return this.take(close[0]);
    const text = this.box.value.trim();
    if (!text) return;
    // Coordinates with no value need their explanation more than a list of similar ids.
    if (!found.length || (!close.length && this.readings().length)) {
      this.suggest([]);
      return this.refuse(this.whyNot(text));
    }
    this.suggest(found);
    const many = close.length > 1;
    this.refuse(
      `“${text}” ${many ? "can mean more than one place" : "is no exact name"}. Choose from the list.`,
    );
  }

  whyNot(text) {
    const readings = this.readings();
    if (!readings.length) {
      return `“${text}” is not a town, a gauge or a catchment of this atlas, nor a pair of coordinates. Write those like ${this.examples}.`;
    }
    const hints = readings.map(({ metres, degrees }) => {
      if (metres) return this.hasValue(metres.toReversed()) && "The easting comes first.";
      if (!this.projection) return "This page takes only eastings and northings.";
      const [lon, lat] = degrees;
      const mirrored = [
        [-lon, lat],
        [lon, -lat],
        [-lon, -lat],
      ];
      return (
        mirrored.some((each) => this.hasValue(this.projection.toGrid(each))) &&
        "Degrees are negative in the west and south."
      );
    });
    return `${noValueText(text)} ${hints.find(Boolean) ?? ""}`;
  }

  take({ choice }) {
    this.suggest([]);
    this.choose(choice);
  }

  // What a match is and where: its region, a larger town nearby and its position.
  description({ kind, id, region, population = 0, choice: { place } }) {
    const larger = this.towns.filter((town) => kind !== "Town" || town.population > 5 * population);
    const near = nearestTo(larger, place, 1).find(({ metres }) => metres < NEAR_TOWN_M);
    const degrees = this.projection?.toDegrees(place);
    return [
      [kind, id].filter(Boolean).join(" "),
      region,
      near &&
        `${kmText(near.metres)} from ${near.item.region === region ? near.item.name : townName(near.item)}`,
      kind !== "Coordinates" && (degrees ? degreesText(degrees, 2) : metresText(place)),
      !this.hasValue(place) && kind !== "Catchment" && "no value here",
    ]
      .filter(Boolean)
      .join(" · ");
  }

  suggest(found, active = -1) {
    Object.assign(this, { shown: found.slice(0, MOST_SUGGESTIONS), active });
    const items = this.shown.map((each, index) => {
      const attributes = {
        id: `suggestion-${index}`,
        role: "option",
        "aria-selected": index === active,
      };
      const item = html(
        "li",
        attributes,
        each.name,
        " ",
        html("small", {}, this.description(each)),
      );
      return Object.assign(item, { onclick: () => this.take(each) });
    });
    const more = found.length - items.length;
    if (more)
      items.push(
        html(
          "li",
          { role: "none", class: "small" },
          `${counted(more)} more; type more of the name, or a state or country`,
        ),
      );
    this.list.replaceChildren(...items);
    this.list.hidden = !found.length;
    this.box.setAttribute("aria-expanded", found.length > 0);
    this.box.setAttribute("aria-activedescendant", active < 0 ? "" : `suggestion-${active}`);
  }

  steer(event) {
    if (event.key === "Escape") return this.suggest([]);
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const found = this.matches();
    const last = Math.min(found.length, MOST_SUGGESTIONS) - 1;
    this.suggest(found, clamp(this.active + step, -1, last));
  }
}

const noValueText = (where) =>
  `No value at ${where}: it is off the land or the grid, or too far from a gauge.`;
