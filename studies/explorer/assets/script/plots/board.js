// The live plots. Those that are off the screen wait to be drawn until they come into view.

import { usualTraces } from "../controls/traces.js";
import { byId } from "../dom.js";
import { PlotCard } from "./card.js";

const DRAWN_FROM = [
  "plots",
  "design",
  "pins",
  "overlays",
  "markers",
  "sweep",
  "times",
  "logarithmic",
  "limits",
];

export function mountPlots(state, context) {
  const [cards, hidden, stale] = [new Map(), new Set(), new Set()];
  const sight = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) {
      const card = [...cards.values()].find(({ element }) => element === target);
      if (!isIntersecting) hidden.add(card);
      else if (hidden.delete(card) && stale.delete(card) && card.plot) card.draw();
    }
  });
  // A card's plot has what its legend leaves, and a card has what the others leave.
  const sizes = new ResizeObserver((changes) => {
    for (const { target, contentRect } of changes) {
      const card = [...cards.values()].find((known) => known.target === target);
      if (card) card.size = contentRect;
      if (target.data && target.offsetParent) Plotly.Plots.resize(target);
    }
  });
  if (byId("map")) sizes.observe(byId("map-plot"));
  state.watch(["plots"], () => {
    for (const [id, card] of cards) {
      if (card.plot) continue;
      Plotly.purge(card.target);
      card.element.remove();
      cards.delete(id);
    }
    for (const { id } of state.plots.filter(({ id }) => !cards.has(id))) {
      const card = new PlotCard(id, state, context);
      cards.set(id, card);
      byId("plots").insertBefore(card.element, byId("map"));
      sight.observe(card.element);
      sizes.observe(card.target);
    }
  });
  state.watch(DRAWN_FROM, () => {
    for (const card of cards.values()) {
      if (hidden.has(card)) stale.add(card);
      else card.draw();
    }
  });
  state.watch(["plots", "active"], () => {
    for (const [id, { element }] of cards)
      element.classList.toggle("active", cards.size > 1 && id === state.active);
  });
  byId("add-plot").addEventListener("click", () => {
    const view = state.plots.some((plot) => plot.view === "dB") ? "smith" : "dB";
    const id = state.add("plots", {
      view,
      traces: usualTraces(view, context),
      ends: [null, null],
      focus: [],
    });
    state.update({ active: id });
    requestAnimationFrame(() => cards.get(id).menu.focus());
  });
}
