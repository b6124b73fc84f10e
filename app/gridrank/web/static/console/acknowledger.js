// Acknowledges alarms, with a note.

import { button, h } from "../common/dom.js";
import { counted, number } from "../common/format.js";
import { call, gridPath } from "./api.js";

/** One form serves every version of the grid, so a note that is being typed is not lost. */
export class Acknowledger {
  constructor(onDone, onError) {
    const send = (alarms) => this.send(alarms).catch(onError).finally(onDone);
    this.note = h("input.note", { placeholder: "Note", "aria-label": "Note", autocomplete: "off" });
    this.one = h("button.primary", {}, "Acknowledge");
    this.all = button("", () => send(this.new));
    const onsubmit = (event) => {
      event.preventDefault();
      if (this.chosen) send([this.chosen]);
    };
    this.node = h("form.line", { onsubmit }, this.note, this.one, this.all);
  }

  /** Gives the form, for a `chosen` new alarm and for `all` that are listed as new. */
  of(chosen, all) {
    Object.assign(this, { chosen, new: all });
    this.one.disabled = !chosen;
    this.all.hidden = all.length < 2;
    this.all.textContent = `Acknowledge all ${number(all.length)}`;
    return this.node;
  }

  async send(alarms) {
    const note = this.note.value;
    let changed = 0;
    for (const { grid, id, changed_at } of alarms) {
      // With its time, an alarm that worsened unseen is refused.
      const json = { note, changed_at };
      await call("POST", `${gridPath(grid)}/alarms/${id}/acknowledgement`, { json }).catch(
        (error) => {
          if (error.status !== 412) throw error;
          changed++;
        },
      );
    }
    if (changed)
      throw new Error(
        `Changed meanwhile, so not acknowledged: ${counted(changed, "alarm")}. Look again.`,
      );
    this.note.value = "";
  }
}
