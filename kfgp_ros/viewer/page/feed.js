// Keeps the news, one map and the tracks up to date. It asks for each only when it has taken the
// last, so a slow page or link skips maps and never falls behind.

import { unpackChart, unpackTracks } from "./unpack.js";

const PAUSE_WHEN_LOST = 1000; // ms
const LONGEST_SILENCE = 1000;

export class Feed {
  /** @type {News | null} */ news = null;
  /** @type {Chart | null} */ chart = null;
  /** @type {Track[]} */ tracks = [];
  /** @type {number | null} The number of the past map that is wanted. */ pinned = null;
  /** @type {number | null} When the node last answered, if it no longer does. */ lostAt = null;

  #source;
  #onChange;
  #have = { chart: "", tracks: "" };
  #isBusy = { chart: false, tracks: false };
  #mapAt = 0;
  #toldAt = 0;

  /**
   * @param {Source} source
   * @param {() => void} onChange
   */
  constructor(source, onChange) {
    this.#source = source;
    this.#onChange = () => {
      this.#toldAt = performance.now();
      onChange();
    };
  }

  /** For how many seconds a newer map has been on its way. */
  get lag() {
    return this.#isBusy.chart ? (performance.now() - this.#mapAt) / 1000 : 0;
  }

  async follow() {
    let heardAt = Date.now();
    do {
      try {
        this.#take(await this.#source.news());
        heardAt = Date.now();
      } catch {
        this.lostAt = heardAt;
        this.#onChange();
        await new Promise((resume) => setTimeout(resume, PAUSE_WHEN_LOST));
      }
    } while (this.#source.isLive);
  }

  /** @param {number | null} number Of a past map, or null for the latest. */
  pin(number) {
    this.pinned = number;
    this.#catchUp();
    this.#onChange();
  }

  /** @param {News} news */
  #take(news) {
    const isSame = !this.lostAt && !this.lag && JSON.stringify(news) === JSON.stringify(this.news);
    if (news.run !== this.news?.run) this.pinned = null;
    this.news = news;
    this.lostAt = null;
    this.#catchUp();
    if (!isSame) this.#tell();
  }

  /** Unless what is just coming will bring a drawing anyway. */
  #tell() {
    const isComing = this.#isBusy.chart || this.#isBusy.tracks;
    if (!isComing || performance.now() - this.#toldAt > LONGEST_SILENCE) this.#onChange();
  }

  #catchUp() {
    const { news, pinned } = this;
    if (!news || (document.hidden && this.chart)) return;
    this.#load("tracks", `${news.run} ${news.tracks}`, async () => {
      const packed = await this.#source.tracks();
      if (packed) this.tracks = await unpackTracks(packed);
      return `${news.run} ${news.tracks}`;
    });
    if (!news.maps.length) return;
    this.#load("chart", `${news.run} ${pinned ?? news.maps.at(-1)}`, async () => {
      this.#mapAt = performance.now();
      const packed = await this.#source.chart(pinned ?? "latest");
      if (packed) this.chart = await unpackChart(packed);
      else if (this.pinned === pinned) this.pinned = null; // it has just been thinned out
      return `${news.run} ${this.chart?.number}`;
    });
  }

  /**
   * @param {"chart" | "tracks"} part
   * @param {string} wanted
   * @param {() => Promise<string>} load It tells what it got.
   */
  async #load(part, wanted, load) {
    if (this.#isBusy[part] || this.#have[part] === wanted) return;
    const { news, pinned } = this;
    this.#isBusy[part] = true;
    // A failure is tried again with the next news, which also tells whether the node is lost.
    this.#have[part] = await load().catch(() => "");
    this.#isBusy[part] = false;
    if (part === "chart") this.#onChange();
    else this.#tell();
    if (pinned !== this.pinned || news !== this.news) this.#catchUp();
  }
}
