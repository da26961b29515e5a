// What the Python side sends: see chart.py, facts.py, tracks.py, health.py and board.py.

/** x, y and z in metres. */
type Place = number[];
/** Pixels from the canvas's upper left corner. */
type Pixel = [number, number];
type Colour = number[];

interface Vehicle {
  name: string;
  place: Place;
  course: Place;
  value: number;
  silence: number;
}

interface Facts {
  vehicles: Vehicle[];
  goals: { name: string; place: Place }[];
  fence: { isKeepOut: boolean; places: Place[] }[];
  wind: { velocity: Place; bearing: number; text: string } | null;
  model: Note | null;
  summary: {
    time: number;
    when: string;
    rows: { label: string; figure: string; place: string }[];
    peaks: Place[];
  } | null;
}

interface Note {
  heading: string;
  lines: string[];
}

interface Health {
  state: "well" | "waiting" | "warning" | "error" | "stale" | "lost";
  headline: string;
  problems: { what: string[]; cure: string }[];
}

interface News {
  run: string;
  maps: number[];
  tracks: number;
  facts: Facts | null;
  health: Health;
  notes: Note[];
}

/** Cell by cell, at the index (iz * ny + iy) * nx + ix. `lat` and `lon` are of one level. */
interface Layers {
  mean: Float64Array;
  deviation: Float64Array;
  low?: Float64Array;
  high?: Float64Array;
  veil?: Float64Array;
  chance?: Float64Array;
  lat?: Float64Array;
  lon?: Float64Array;
}

interface Chart {
  number: number;
  time: number;
  when: string;
  quantity: string;
  unit: string;
  dimension: number;
  origin: Place;
  edges: number[];
  counts: number[];
  threshold: number | null;
  hasHeavyTail: boolean;
  facts: Facts;
  layers: Layers;
}

interface Track {
  name: string;
  times: Float64Array;
  /** Along x, y and z. */
  places: Float64Array[];
  values: Float64Array;
}

/** Where news, maps and tracks come from. A map that is no longer kept is null. */
interface Source {
  isLive: boolean;
  news(): Promise<News>;
  chart(number: number | "latest"): Promise<Blob | null>;
  tracks(): Promise<Blob | null>;
}

type LayerName = "estimate" | "uncertainty" | "chance";

/** A layer with its colours. `share` takes a value to its place on the ramp, from 0 to 1. */
interface Shading {
  name: LayerName;
  title: string;
  values: Float64Array;
  low: number;
  high: number;
  ramp: Colour[];
  share(value: number): number;
  ticks: { value: number; text: string }[];
}

/** All that one drawing of the map needs. Readings after `until` are not shown. */
interface Scene {
  chart: Chart;
  facts: Facts;
  tracks: Track[];
  until: number;
  shading: Shading;
  level: number;
  hasTracks: boolean;
  isDrifting: boolean;
  probe: Place | null;
}
