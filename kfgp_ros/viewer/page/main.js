// The page's start: what has changed is shown with the next frame.

import { Camera } from "./camera.js";
import { capitalised, showModel, showNotes, showSummary } from "./cards.js";
import { Controls } from "./controls.js";
import { byId, fill, showIf } from "./dom.js";
import { Feed } from "./feed.js";
import { watchGestures } from "./gestures.js";
import { showHealth } from "./health.js";
import { showLegend } from "./legend.js";
import { showProbe } from "./probe.js";
import { showSensors } from "./sensors.js";
import { labelled } from "./shading.js";
import { sourceOfThisPage } from "./sources.js";
import { canvas, drawStage } from "./stage.js";

const source = sourceOfThisPage();
const feed = new Feed(source, showAll);
const camera = new Camera();
const controls = new Controls(feed, camera, showAll);
/** @type {Scene | null} */
let scene = null;
let [frame, isAllDue] = [0, false];

function showAll() {
  isAllDue = true;
  showMap();
}

function showMap() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (isAllDue) showWords();
    isAllDue = false;
    if (!scene) return;
    scene.probe = controls.probe;
    drawStage(camera, scene);
    showProbe(camera, scene);
  });
}

function showWords() {
  const { chart, news } = feed;
  showHealth(feed);
  showNotes(news?.notes ?? []);
  for (const id of ["choices", "bearings", "zoom", "legend", "timeline"]) showIf(id, chart);
  if (!chart) return;

  scene = controls.sceneOf(chart);
  const isPast = feed.pinned !== null;
  document.title = labelled(capitalised(chart.quantity) || "The field", chart.unit);
  fill("title", document.title);
  fill("when", isPast ? `Looking back, ${chart.when}` : chart.when);
  byId("when").classList.toggle("past", isPast);
  controls.show(scene, source.isLive);
  showLegend(scene);
  showSummary(scene.facts.summary);
  showModel(scene.facts.model);
  showSensors(scene, source.isLive);
}

watchGestures(canvas, camera, showMap, (pixel) => {
  controls.probe = camera.placeAt(pixel);
  showMap();
});
new ResizeObserver(showMap).observe(canvas);
feed.follow();
