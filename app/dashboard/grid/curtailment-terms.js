// What a curtailment says, and where the service keeps it.

import { path } from "../api.js";
import { spanInWords } from "./span.js";

/** @import { Curtailment, Preview } from "./curtailment.js" */

const LIMITED = { load: "the whole load", charging: "charging only" };

/**
 * @param {string} area
 * @param {string} name
 */
export const routeOf = (area, name) => path`/areas/${area}/curtailments/${name}`;

/**
 * Whether it was ordered here and is not over.
 * @param {Curtailment} curtailment
 */
export const canChange = ({ feed, status }) => feed === null && (status === "scheduled" || status === "active");

/**
 * A limit is not rounded to the kW, as a lower one may cost a car energy.
 * @param {number} kw
 */
export const limitInWords = (kw) => `${kw.toLocaleString("en-GB")} kW`;

/**
 * @param {Curtailment | Preview} terms
 * @param {string} zone
 */
export const termsInWords = (terms, zone) =>
  `${limitInWords(terms.limit_kw)} on ${LIMITED[terms.applies_to]}, from ${spanInWords(terms, zone)}`;
