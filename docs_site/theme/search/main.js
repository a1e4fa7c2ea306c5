// Replaces MkDocs' own search script, whose web worker cannot start on a page opened from disk.
const box = document.getElementById("mkdocs-search-query");
if (box) {
  const sections = searchIndex.docs.filter((each) => each.location.includes("#"));
  const pageTitles = new Map(searchIndex.docs.map((each) => [each.location, each.title]));
  const results = document.getElementById("mkdocs-search-results");
  lunr.tokenizer.separator = /[^\p{L}\p{N}_]/u; // so that `store` finds `projection.store`
  const index = lunr(function () {
    this.field("title", { boost: 10 });
    this.field("text");
    this.pipeline.remove(lunr.stopWordFilter); // `with`, `across` and `ever` are keys
    sections.forEach((section, id) => this.add({ ...section, id }));
  });

  const element = (tag, properties, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };

  const article = ({ location, title, text }, word) => {
    const page = pageTitles.get(location.split("#")[0]);
    const start = Math.max(text.toLowerCase().indexOf(word) - 80, 0);
    const link = element("a", { href: location }, page === title ? title : `${page}: ${title}`);
    const excerpt = `${start ? "…" : ""}${text.slice(start, start + 240)}…`;
    return element("article", {}, element("h3", {}, link), element("p", {}, excerpt));
  };

  const search = () => {
    const words = lunr.tokenizer(box.value).map(String);
    const all = (query) => query.term(words, { presence: lunr.Query.presence.REQUIRED });
    const found = words.length ? index.query(all) : [];
    results.replaceChildren(...found.map(({ ref }) => article(sections[ref], words[0])));
    if (words.length && !found.length) results.append(results.dataset.noResultsText);
  };

  box.value = new URLSearchParams(window.location.search).get("q") ?? "";
  box.addEventListener("input", search);
  search();
}
