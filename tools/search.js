// Ranks the results of the search box. smalldocs asks Fuse, which favours whichever section is
// shortest and lists a page once for each section. Here pages are ranked, by where and how often
// they use the words, and Fuse answers only when no page has them, as after a misspelling.
(() => {
  "use strict";

  // search.py wrote the index as a script, which also loads when the site is opened from disk.
  const fetchFile = window.fetch.bind(window);
  let loading = null;
  const loadIndex = (src) =>
    new Promise((onload, onerror) =>
      document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror })));
  window.fetch = async (url, ...options) => {
    if (!String(url).endsWith("/search.json")) return fetchFile(url, ...options);
    await (loading ??= loadIndex(url.replace(/search\.json$/, "search-index.js")));
    return { json: async () => window.searchIndex };
  };

  // Matches where a word starts, in the singular or the plural, with or without a hyphen.
  const pattern = (words) => {
    const parts = words.flatMap((word) => word.split(/[-_]/)).filter(Boolean);
    const stems = parts.map((part) =>
      part.replace(/(?<=\w\w[^s])s$/, "").replace(/[^\p{L}\d]/gu, (mark) => `[\\u{${mark.codePointAt(0).toString(16)}}]`));
    return new RegExp(`(?<![\\p{L}\\d])${stems.join("s?[-_ ]?")}s?`, "giu");
  };
  const found = (term, text) => text.match(term) ?? [];
  // From 1 for a bare mention up to 2 for a name that is the term and nothing more.
  const naming = (term, name) => {
    const [match] = found(term, name);
    return match ? 1 + match.length / name.length : 0;
  };
  const saturate = (count) => count / (count + 3);

  // How strongly a page, and each of its sections, is about one term.
  const weigh = (term, page) => {
    const { title, href, description } = page[0];
    const file = href.replace(/^.*\/|\.html$/g, "");
    const name = Math.max(naming(term, title), naming(term, file));
    const opening = 2 * name + naming(term, description);
    const headings = page.map((entry) => naming(term, entry.section));
    const counts = page.map((entry) => found(term, entry.text).length);
    const total = opening + Math.max(...headings) + 3 * saturate(counts.reduce((a, b) => a + b));
    return { total, sections: counts.map((count, i) => (i ? headings[i] : opening) + saturate(count)) };
  };

  const rank = (pages, query) => {
    const words = query.replace(/\(\)|["`]/g, "").split(/\s+/).filter((word) => /[\p{L}\d]/u.test(word));
    if (!words.length) return [];
    const terms = words.map((word) => pattern([word]));
    const phrase = pattern(words);
    const hits = [];
    for (const page of pages) {
      const singly = terms.map((term) => weigh(term, page));
      if (singly.some(({ total }) => !total)) continue;
      // The words count for most where they stand together.
      const together = terms.length > 1 ? weigh(phrase, page) : singly[0];
      const score = (of) => of(together) + singly.reduce((sum, one) => sum + of(one), 0) / (4 * terms.length);
      const sections = page.map((_, i) => score((one) => one.sections[i]));
      const item = page[sections.indexOf(Math.max(...sections))];
      hits.push({ item, score: score((one) => one.total) * page[0].weight });
    }
    return hits.sort((a, b) => b.score - a.score);
  };

  const Fuzzy = window.Fuse;
  const pageOf = (entry) => entry.href.split("#")[0];
  window.Fuse = class {
    constructor(entries, options) {
      this.pages = [];
      for (const entry of entries) entry.href === pageOf(entry) ? this.pages.push([entry]) : this.pages.at(-1).push(entry);
      this.fuzzy = () => new Fuzzy(entries, options);
    }

    search(query, { limit }) {
      const exact = rank(this.pages, query);
      const hits = exact.length ? exact : this.fuzzy().search(query);
      const seen = new Set();
      return hits.filter(({ item }) => !seen.has(pageOf(item)) && seen.add(pageOf(item))).slice(0, limit);
    }
  };
})();
