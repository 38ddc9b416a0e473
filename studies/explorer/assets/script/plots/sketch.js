// Plotly takes some 20 ms to redraw a plot. While only the curves move, they are painted on a
// canvas over its axes instead, and plotly has them again once they rest.

import { element } from "../dom.js";
import { clamp } from "../numbers.js";

const DASHES = { dot: [3, 3], dash: [9, 9], dashdot: [9, 3, 3, 3] };
// A point is painted no further off than this many pixels, which a canvas can still stroke.
const FAR = 1e5;

export class Sketch {
  canvas = element("canvas", { hidden: true });

  /** Paint plotly's traces where its layout would put them, in a plot of this size. */
  paint(data, layout, { width, height }) {
    const { canvas } = this;
    const [across, up] = [width, height].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== up)
      Object.assign(canvas, { width: across, height: up });
    canvas.hidden = false;
    const pen = canvas.getContext("2d");
    const { l, r, t, b } = layout.margin;
    const area = { left: l, top: t, width: width - l - r, height: height - t - b };
    pen.reset();
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.rect(area.left, area.top, area.width, area.height);
    pen.clip();
    for (const trace of data) {
      const points = trace.real ? onSmith(trace, area) : onAxes(trace, layout, area);
      pen.globalAlpha = trace.opacity ?? 1;
      if (trace.line) strokeLine(pen, points, trace.line);
      else fillDots(pen, points, trace.marker);
    }
  }

  hide() {
    this.canvas.hidden = true;
  }
}

function onAxes({ x, y }, { xaxis, yaxis }, { left, top, width, height }) {
  const share = ({ type, range: [low, high] }, value) =>
    ((type === "log" ? Math.log10(value) : value) - low) / (high - low);
  return Array.from(x, (_, k) => [
    left + width * share(xaxis, x[k]),
    top + height * (1 - share(yaxis, y[k])),
  ]);
}

/** The place of an impedance z is its reflection, (z - 1) / (z + 1). */
function onSmith({ real, imag }, { left, top, width, height }) {
  const radius = Math.min(width, height) / 2;
  return Array.from(real, (r, k) => {
    const size = (r + 1) ** 2 + imag[k] ** 2;
    const [re, im] = [(r ** 2 + imag[k] ** 2 - 1) / size, (2 * imag[k]) / size];
    return [left + width / 2 + radius * re, top + height / 2 - radius * im];
  });
}

function strokeLine(pen, points, { color, width, dash }) {
  Object.assign(pen, { strokeStyle: color, lineWidth: width });
  pen.setLineDash(DASHES[dash] ?? []);
  pen.beginPath();
  let joined = false;
  for (const [x, y] of points) {
    const finite = Number.isFinite(x + y);
    if (finite) pen[joined ? "lineTo" : "moveTo"](x, clamp(y, -FAR, FAR));
    joined = finite;
  }
  pen.stroke();
}

function fillDots(pen, points, { color, size }) {
  points.forEach(([x, y], k) => {
    pen.fillStyle = Array.isArray(color) ? color[k] : color;
    pen.beginPath();
    pen.arc(x, y, size / 2, 0, 2 * Math.PI);
    pen.fill();
  });
}
