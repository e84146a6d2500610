// The emergency stop, and the inputs that stand at their failsafe.

import { byId, html } from "./draw.js";

/** @import { Status } from "./main.js" */

/** @param {"hold" | "release"} action */
async function press(action) {
  // The header is what no other site's page can send.
  const request = { method: "POST", headers: { "X-Devsgw": "1" }, signal: AbortSignal.timeout(3000) };
  byId("answer").textContent = await fetch(action, request)
    .then((response) => (response.ok ? "" : response.text()))
    .catch(() => `The gateway did not answer, and may not have got the ${action}.`);
}

/** @param {Status} status */
export function showSafety({ held, components }) {
  const items = components.flatMap(({ name, ports }) =>
    ports
      .filter(({ failsafe }) => failsafe !== null)
      .map((port) =>
        html("li", {}, html("b", {}, `${name}.${port.name}`), ` is at its failsafe: ${port.failsafe}`),
      ),
  );
  byId("failsafes").replaceChildren(...items);
  // Two buttons in two places, so that a double click on the stop cannot release it.
  byId("held").hidden = !held;
}

byId("hold").addEventListener("click", () => press("hold"));
byId("release").addEventListener("click", () => press("release"));
