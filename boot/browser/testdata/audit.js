// Lists what is wrong with the page, as laid out at a width and in a colour scheme.
(width, scheme) => {
  const flaws = new Set();
  const all = selector => [...document.querySelectorAll(selector)];
  const flag = (element, flaw) => flaws.add(`${flaw}: ${element.outerHTML.slice(0, 90)}`);
  const channels = colour => colour.match(/[\d.]+/g).map(Number);
  const luminance = colour => {
    const [r, g, b] = channels(colour).map(c => c / 255).map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };
  const background = element => {
    const colour = getComputedStyle(element).backgroundColor;
    return channels(colour)[3] === 0 ? background(element.parentElement) : colour;
  };

  if (document.documentElement.scrollWidth > width) flaws.add(`the page is ${document.documentElement.scrollWidth} px wide`);
  // Cards clip, which would hide an overflow from the check above.
  for (const box of all(".card, .readme")) if (box.scrollWidth > box.clientWidth + 1) flag(box, "clips its content");
  if ((luminance(background(document.body)) < 0.1) !== (scheme === "dark")) flaws.add(`the page is not ${scheme}`);

  for (const element of all("body *")) {
    if (![...element.childNodes].some(node => node.nodeType === Node.TEXT_NODE && node.data.trim())) continue;
    const pair = [luminance(getComputedStyle(element).color), luminance(background(element))];
    if ((Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05) < 4.5) flag(element, "has less than WCAG AA contrast");
  }
  for (const one of ["h1", "main", "title"]) if (all(one).length !== 1) flaws.add(`there are ${all(one).length} of ${one}`);
  for (const element of all("img:not([alt]), input:not([aria-label]), svg:not([aria-hidden])")) flag(element, "has no label");
  for (const link of all("a[href]")) {
    if (!link.textContent.trim() && !link.querySelector("img")) flag(link, "has no text");
    const href = link.getAttribute("href");
    if (href.startsWith("#") && !document.getElementById(decodeURIComponent(href.slice(1)))) flag(link, "leads nowhere");
    if (href.startsWith("/") && !href.startsWith("/code/")) flag(link, "leaves the base path");
  }
  return [...flaws];
}
