// The line of health, the list of problems, and the notice across a map that cannot be trusted.

import { capitalised } from "./cards.js";
import { byId, element, fill, showIf } from "./dom.js";

/** @import { Feed } from "./feed.js" */

const MOST_ALIKE = 4;
const LONGEST_LAG = 5; // seconds

/** @param {Feed} feed */
export function showHealth(feed) {
  const { state, headline, problems } = healthOf(feed);
  byId("health").dataset.state = state;
  fill("headline", headline);

  // A past map is no less true for the lack of a new one.
  const isDead = state === "lost" || (state === "stale" && feed.pinned === null);
  const notice = isDead ? headline : whyEmpty(feed);
  byId("stage").classList.toggle("dead", isDead);
  showIf("notice", notice);
  fill("notice", notice);

  showIf("problems", problems.length);
  fill("problems", element("h2", "What is wrong"), ...problems.map(described));
}

/**
 * @param {Feed} feed
 * @returns {Health}
 */
function healthOf({ news, chart, lostAt, lag }) {
  if (lostAt) {
    const seconds = Math.round((Date.now() - lostAt) / 1000);
    const cure = "check that the viewer still runs, and the link to it. This page keeps trying";
    const problems = [{ what: ["the viewer does not answer"], cure }];
    return { state: "lost", headline: `Connection lost for ${seconds} s. Reconnecting…`, problems };
  }
  if (!news) return { state: "waiting", headline: "Connecting…", problems: [] };
  if (lag > LONGEST_LAG) {
    const cure = "move closer to the access point, or coarsen grid.resolution";
    const problems = [{ what: ["the link is too slow for the map"], cure }];
    return {
      state: "stale",
      headline: `Stale map: the next has taken ${Math.round(lag)} s`,
      problems,
    };
  }
  // The viewer has started over, and the map on show is from before that.
  if (chart && !news.maps.length) {
    return { ...news.health, state: "stale", headline: "Stale map: waiting for a new one" };
  }
  return news.health;
}

/** @param {Health["problems"][number]} group */
function described({ what, cure }) {
  const more = what.length - MOST_ALIKE;
  const shown = more > 1 && cure ? [...what.slice(0, MOST_ALIKE), `and ${more} more`] : what;
  const list = element("ul", ...shown.map((text) => element("li", text)));
  return element("div", list, ...(cure ? [element("p", `→ ${capitalised(cure)}`)] : []));
}

/** @param {Feed} feed */
function whyEmpty({ news, chart, tracks }) {
  if (!chart) return news?.maps.length ? "Loading the map" : "No map yet";
  return !tracks.length && chart.layers.veil?.every((opacity) => opacity > 0.7)
    ? "No readings yet"
    : "";
}
