// The map: the classed grid over the land or a base map, with outlines, towns, gauges and the site.

const LABEL_ZOOM = 1.9; // gauges are named from this zoom on, or at once if they are few
const FEW_GAUGES = 40;
// The clear space round a name, across and down. Zooming in makes room for smaller towns.
const TOWN_SPACE_PIXELS = [8, 22];
const GAUGE_SPACE_PIXELS = [14, 30];
const LARGEST_TOWNS = 50; // in view, that may be named

function pathOf(rings) {
  const path = new Path2D();
  for (const ring of rings) {
    path.moveTo(...ring[0]);
    for (const place of ring) path.lineTo(...place);
  }
  return path;
}

class AtlasMap {
  constructor({ grid, coast, projection, towns, gauges, catchments, choose }) {
    Object.assign(this, { grid, towns, choose, node: byId("map"), coast: pathOf(coast) });
    this.gauges = gauges.toSorted((one, other) => other.years - one.years); // long records are named first
    this.catchments = new Map(catchments.map((each) => [each, pathOf(each.rings)]));
    this.pen = this.node.getContext("2d");
    this.baseMap = projection && new BaseMap(projection, () => this.redraw());
    this.view = new MapView(this.node, gridBounds(grid), {
      changed: () => this.redraw(),
      clicked: (place) => choose({ place: place.map(Math.round) }),
    });
    this.node.onkeydown = (event) => this.steer(event);
    byId("zoom-in").onclick = () => this.zoomBy(2);
    byId("zoom-out").onclick = () => this.zoomBy(0.5);
    byId("zoom-whole").onclick = () => this.view.fit(this.view.bounds);
    byId("overlays").onchange = () => this.redraw();
  }

  steer(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[
      event.key
    ];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    const stepM = this.grid.cell_m * (event.shiftKey ? 10 : 1);
    const from = this.place ?? this.view.centre.map(Math.round);
    if (step) this.choose({ place: from.map((at, axis) => at + stepM * step[axis]), isStep: true });
    if (factor) this.zoomBy(factor);
    if (step || factor) event.preventDefault();
  }

  // About the chosen place, unless the reader has moved away from it.
  zoomBy(factor) {
    const centre = this.place && this.view.shows(this.place) ? this.place : this.view.centre;
    this.view.move(centre, this.view.pixelM / factor);
  }

  zoomTo({ place, catchment }) {
    if (catchment) this.view.fit(boundsOf([place, ...catchment.rings.flat()]), 2);
    else this.view.move(place, Math.min(this.view.pixelM, this.grid.cell_m / 8));
  }

  mark(place, catchment) {
    Object.assign(this, { place, catchment });
    if (place && !this.view.shows(place)) this.view.move(place);
    this.redraw();
  }

  paint(layer) {
    this.picture = classedPicture(layer);
    this.redraw();
  }

  catchmentsAt(place) {
    this.pen.resetTransform();
    return [...this.catchments]
      .filter(
        ([{ id }, path]) => id !== undefined && this.pen.isPointInPath(path, ...place, "evenodd"),
      )
      .map(([catchment]) => catchment);
  }

  redraw() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { pen, view } = this;
    const isOn = (id) => Boolean(byId(id)?.checked);
    Object.assign(this.node, {
      width: view.width * devicePixelRatio,
      height: view.height * devicePixelRatio,
    });
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineJoin = "round";
    this.inMetres(() => Object.assign(pen, { fillStyle: "#f4f3ee" }).fill(this.coast, "evenodd"));
    if (isOn("show-base-map")) this.baseMap.draw(pen, view);
    else this.baseMap?.stop();
    byId("base-map-credit").hidden = !isOn("show-base-map");
    if (this.picture) this.drawPicture(isOn("show-base-map"));
    this.outline(this.coast, "#44525f", 0.6);
    for (const [catchment, path] of this.catchments) {
      const width = catchment === this.catchment ? 2.6 : 1.1;
      if (catchment !== this.catchment && !isOn("show-catchments")) continue;
      this.outline(path, "#ffffffb0", width + 1.6);
      this.outline(path, ORANGE, width);
    }
    const inView = (items) => items.filter((item) => view.shows(placeOf(item)));
    const gauges = isOn("show-gauges") ? inView(this.gauges) : [];
    const radius = gauges.length > 400 ? 1.1 : 2.2;
    for (const gauge of gauges) this.dot(view.toPixel(placeOf(gauge)), radius, INK, radius / 3);
    const areNamed = view.zoom >= LABEL_ZOOM || gauges.length <= FEW_GAUGES;
    this.drawNames(
      isOn("show-towns") ? inView(this.towns).slice(0, LARGEST_TOWNS) : [],
      areNamed ? gauges : [],
    );
    if (this.place && !this.catchment) this.dot(view.toPixel(this.place), 7, ORANGE, 3);
    const scaleM = roundLength(110 * view.pixelM);
    byId("scale").style.width = `${scaleM / view.pixelM}px`;
    byId("scale").textContent = lengthText(scaleM);
  }

  inMetres(drawing) {
    this.pen.save();
    this.pen.transform(
      1 / this.view.pixelM,
      0,
      0,
      -1 / this.view.pixelM,
      ...this.view.toPixel([0, 0]),
    );
    drawing();
    this.pen.restore();
  }

  outline(path, strokeStyle, pixels) {
    this.inMetres(() =>
      Object.assign(this.pen, { strokeStyle, lineWidth: pixels * this.view.pixelM }).stroke(path),
    );
  }

  drawPicture(isOverBaseMap) {
    const { canvas, grid } = this.picture;
    const cellPixels = grid.cell_m / this.view.pixelM;
    this.pen.save();
    this.pen.imageSmoothingEnabled = false;
    // Multiplied, so that the base map's roads and names stay dark.
    if (isOverBaseMap)
      Object.assign(this.pen, { globalAlpha: 0.55, globalCompositeOperation: "multiply" });
    this.pen.drawImage(
      canvas,
      ...this.view.toPixel([grid.west_m, grid.north_m]),
      grid.columns * cellPixels,
      grid.rows * cellPixels,
    );
    this.pen.restore();
  }

  dot([x, y], radius, fillStyle, rim) {
    const pen = Object.assign(this.pen, { fillStyle, strokeStyle: "#fff", lineWidth: 2 * rim });
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.stroke();
    pen.fill();
  }

  // Towns, the largest first, and then gauges are named wherever there is still room.
  drawNames(towns, gauges) {
    const { pen, view } = this;
    const family = getComputedStyle(this.node).fontFamily;
    const taken = [];
    const write = (item, name, font, [across, down]) => {
      const [x, y] = view.toPixel(placeOf(item));
      Object.assign(pen, {
        font: `${font} ${family}`,
        fillStyle: INK,
        strokeStyle: "#ffffffe0",
        lineWidth: 3,
      });
      const width = pen.measureText(name).width;
      const isMarked = this.place && distanceM(placeOf(item), this.place) < 8 * view.pixelM;
      const gap = isMarked ? 13 : 6;
      const isClear = ({ left, right }) =>
        left > (y < 125 ? 45 : 0) && // of the zoom buttons
        right < view.width &&
        taken.every(
          (other) =>
            left > other.right + across ||
            other.left > right + across ||
            Math.abs(y - other.y) > down,
        );
      const sides = [
        { left: x, right: x + gap + width, start: x + gap },
        { left: x - gap - width, right: x, start: x - gap - width },
      ];
      const [markX, markY] = this.place && !isMarked ? view.toPixel(this.place) : [];
      const isUnderMark = markX > x && markX < sides[0].right + 8 && Math.abs(markY - y) < 14;
      const side = (isUnderMark ? sides.reverse() : sides).find(isClear);
      if (!side || y < 8 || y > view.height - 8) return false;
      taken.push({ name, y, ...side });
      pen.strokeText(name, side.start, y + 4);
      pen.fillText(name, side.start, y + 4);
      return true;
    };
    for (const town of towns) {
      if (!write(town, town.name, "600 11px", TOWN_SPACE_PIXELS)) continue;
      const [x, y] = view.toPixel(placeOf(town));
      Object.assign(pen, { fillStyle: "#fff", strokeStyle: INK, lineWidth: 1.2 });
      pen.fillRect(x - 2.5, y - 2.5, 5, 5);
      pen.strokeRect(x - 2.5, y - 2.5, 5, 5);
    }
    // The canvas's own text is what a screen reader reads.
    this.node.textContent = taken.length
      ? `Towns in view: ${taken.map(({ name }) => name).join(", ")}`
      : "";
    for (const gauge of gauges)
      write(gauge, gaugeName(gauge).slice(0, 28), "italic 9.5px", GAUGE_SPACE_PIXELS);
  }
}

const CLOSEST_PIXEL_M = 2;
const DRAG_PIXELS = 5;

// The part of the grid that the map shows, and the gestures that move it.
class MapView {
  // `changed` is called after every move, and `clicked` with a place.
  constructor(node, bounds, { changed, clicked }) {
    Object.assign(this, { node, bounds, changed, clicked, pointers: new Map() });
    this.resize();
    new ResizeObserver(() => node.clientWidth && this.resize()).observe(node);
    node.onpointerdown = (event) => this.press(event);
    node.onpointermove = (event) => this.drag(event);
    node.onpointerup = node.onpointercancel = (event) => this.pointers.delete(event.pointerId);
    node.onclick = (event) => this.isDrag || clicked(this.toPlace(this.pixelOf(event)));
    node.onwheel = (event) => {
      // Otherwise the map would catch a reader who is scrolling past it.
      if (document.activeElement !== node && !event.ctrlKey) return;
      event.preventDefault();
      this.zoomBy(2 ** clamp(-event.deltaY / 200, -1, 1), this.toPlace(this.pixelOf(event)));
    };
  }

  get zoom() {
    return this.pixelMFor(this.bounds) / this.pixelM;
  }

  toPixel([easting, northing]) {
    return [
      this.width / 2 + (easting - this.centre[0]) / this.pixelM,
      this.height / 2 - (northing - this.centre[1]) / this.pixelM,
    ];
  }

  toPlace([x, y]) {
    return [
      this.centre[0] + (x - this.width / 2) * this.pixelM,
      this.centre[1] - (y - this.height / 2) * this.pixelM,
    ];
  }

  shows(place) {
    const [x, y] = this.toPixel(place);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  pixelMFor([west, south, east, north]) {
    return Math.max((east - west) / this.width, (north - south) / this.height);
  }

  resize() {
    const isWhole = !(this.zoom > 1.001);
    [this.width, this.height] = [this.node.clientWidth, this.node.clientHeight];
    if (isWhole) this.fit(this.bounds);
    else this.move(this.centre);
  }

  fit(bounds, margin = 1) {
    const [west, south, east, north] = bounds;
    this.move([(west + east) / 2, (south + north) / 2], margin * this.pixelMFor(bounds));
  }

  move(centre, pixelM = this.pixelM) {
    this.pixelM = clamp(pixelM, CLOSEST_PIXEL_M, this.pixelMFor(this.bounds));
    this.centre = centre.map((metres, axis) => {
      const [low, high] = [this.bounds[axis], this.bounds[axis + 2]];
      const half = Math.min(this.pixelM * [this.width, this.height][axis], high - low) / 2;
      return clamp(metres, low + half, high - half);
    });
    this.node.classList.toggle("zoomed", this.zoom > 1.001);
    this.changed();
  }

  // The place `held` stays where it is on the screen.
  zoomBy(factor, held) {
    const shrink = clamp(1 / factor, CLOSEST_PIXEL_M / this.pixelM, this.zoom);
    this.move(
      this.centre.map((metres, axis) => held[axis] + shrink * (metres - held[axis])),
      shrink * this.pixelM,
    );
  }

  pixelOf({ clientX, clientY }) {
    const { left, top } = this.node.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  press(event) {
    this.node.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, this.pixelOf(event));
    this.isDrag = this.pointers.size > 1;
  }

  // One pointer pans, and two pinch.
  drag(event) {
    const [from, to] = [this.pointers.get(event.pointerId), this.pixelOf(event)];
    const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
    if (!from || !(this.isDrag ||= apart(from, to) > DRAG_PIXELS)) return;
    this.pointers.set(event.pointerId, to);
    const other = [...this.pointers.values()].find((pixel) => pixel !== to);
    if (other) this.zoomBy(apart(to, other) / apart(from, other) || 1, this.toPlace(other));
    else
      this.move(
        this.toPlace([this.width / 2 + from[0] - to[0], this.height / 2 + from[1] - to[1]]),
      );
  }
}
