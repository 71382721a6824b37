// The parts that one kind of a grant's rules names.

/** @import { Line } from "../lib/types.js" */

/**
 * Returns the rules that would name a line's part. A product's id names all its revisions.
 * @param {Line} line
 */
const rulesFor = (line) => [line.part, `#${line.id}`, `#${line.product ?? line.id}`];

/**
 * Returns the rule for a line's part alone. A number that is unique is the safer one: a grant follows it by id too, and
 * it still holds if the part leaves the model and comes back.
 * @param {Line} line
 */
const ruleFor = (line) => (line.ambiguous ? `#${line.id}` : line.part);

export class Picks {
  #rules;
  /** @type {Map<number, Line>} */
  #parts = new Map();

  /**
   * @param {Line[]} roots
   * @param {string[]} [rules]
   */
  constructor(roots, rules) {
    this.#rules = new Set(rules);
    const pending = [...roots];
    for (let line; (line = pending.pop());) {
      if (this.#parts.has(line.id)) continue;
      this.#parts.set(line.id, line);
      for (const child of line.children) pending.push(child);
    }
  }

  get rules() {
    return [...this.#rules];
  }

  /** @param {number} id of a part */
  has(id) {
    const line = this.#parts.get(id);
    return line !== undefined && rulesFor(line).some((rule) => this.#rules.has(rule));
  }

  /**
   * Picks a part, or lets it go. The others that shared a rule with it get rules of their own.
   * @param {Line} line
   */
  toggle(line) {
    if (!this.has(line.id)) {
      this.#rules.add(ruleFor(line));
      return;
    }
    const picked = [...this.#parts.values()].filter(({ id }) => this.has(id));
    const dropped = rulesFor(line);
    for (const rule of dropped) this.#rules.delete(rule);
    for (const other of picked) {
      if (!this.has(other.id) && !dropped.includes(ruleFor(other))) this.#rules.add(ruleFor(other));
    }
  }
}
