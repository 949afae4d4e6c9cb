// Lays out the run's files. Their text only ever becomes text nodes, never markup.
"use strict";

const POLL_MS = 2000;
const PLAY_MS = 160;
const COLORS = ["#0072b2", "#d55e00"];
// Columns of the history that share a plot. Every other one has its own, but for the counters.
const PAIRS = [["inflow", "outflow"], ["energy_inflow", "energy_outflow"], ["f_min", "f_max"]];
const COUNTERS = ["time", "step", "frame"];

const byId = (id) => document.getElementById(id);
const players = new Map();
let past = { columns: [], rows: [], times: new Map() };
let cursors = [];
let steady = false;
let timeUnit = "";

function element(tag, ...children) {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
}

function shape(tag, attributes, ...children) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.append(...children);
    return made;
}

function format(value, digits = 6) {
    if (typeof value !== "number" || !Number.isFinite(value)) return String(value ?? "none");
    if (Number.isInteger(value) && Math.abs(value) < 1e12) return String(value);
    const rounded = Number(value.toPrecision(digits));
    const size = Math.abs(rounded);
    return size < 1e-3 || size >= 1e6 ? rounded.toExponential() : String(rounded);
}

// ---- Reading

function parseSummary(text) {
    try {
        return JSON.parse(text) ?? {};
    } catch {
        return {};
    }
}

function parseHistory(text = "") {
    // What follows the last newline is nothing, or a row that is still being written.
    const whole = text.split(/\r?\n/).slice(0, -1);
    const [columns = [], ...lines] = whole.map((line) => line.split(","));
    const rows = lines.map((cells) =>
        Object.fromEntries(columns.map((name, i) => [name, parseFloat(cells[i])])));
    return { columns, rows, times: new Map(rows.map((row, i) => [row.frame ?? i, row.time])) };
}

// The series, in the order of the deck's products and then by name. An entry is a file's name, or
// the first and last names of consecutive frames.
function parseImages(entries, deck = "") {
    const series = new Map();
    for (const entry of entries) {
        const ends = [entry].flat().map((file) => /^(.+)_(\d{5,})\.png$/.exec(file));
        if (!ends[0]) continue;
        const [, name, first] = ends[0];
        if (!series.has(name)) series.set(name, []);
        for (let frame = Number(first); frame <= Number(ends.at(-1)[2]); frame++) {
            const file = `${name}_${String(frame).padStart(first.length, "0")}.png`;
            series.get(name).push({ file, frame });
        }
    }
    for (const images of series.values()) images.sort((a, b) => a.frame - b.frame);
    const place = (name) => deck.indexOf(`[product.${name.split(".")[0]}]`) + 1 || deck.length;
    return new Map([...series].sort(([a], [b]) => place(a) - place(b) || a.localeCompare(b)));
}

// ---- Images

class Player {
    constructor(name) {
        this.figure = byId("player").content.firstElementChild.cloneNode(true);
        [this.link, this.image, this.button, this.slider, this.label] =
            ["a", "img", "button", "input", "output"].map((tag) => this.figure.querySelector(tag));
        this.name = this.figure.dataset.series = name;
        this.figure.querySelector("figcaption").textContent = name;
        this.slider.setAttribute("aria-label", `Time of ${name}`);
        this.slider.oninput = () => this.seek(this.slider.valueAsNumber);
        this.button.onclick = () => (this.timer ? this.pause() : this.play());
        this.image.onload = () =>
            this.figure.classList.toggle("wide", this.image.naturalWidth > 1400);
        this.images = [];
        this.index = -1;
    }

    // A slider at its end follows the run, and one that the reader has moved stays put.
    load(images, version) {
        const following = this.index === this.images.length - 1;
        this.images = images;
        this.version = version;
        this.slider.max = images.length - 1;
        this.slider.parentElement.hidden = steady && images.length === 1;
        this.show(following ? images.length - 1 : Math.min(this.index, images.length - 1));
    }

    show(index) {
        const { file, frame } = this.images[index];
        const time = past.times.get(frame);
        this.index = this.slider.value = index;
        this.link.href = `images/${encodeURIComponent(file)}`;
        this.image.src = this.link.getAttribute("href") + this.version;
        const when = steady ? `iteration ${time}` : `t = ${format(time)} ${timeUnit}`.trim();
        this.label.textContent = `${time === undefined ? "" : `${when}, `}frame ${frame}`;
        this.image.alt = `${this.name}, ${this.label.textContent}`;
        this.slider.setAttribute("aria-valuetext", this.label.textContent);
    }

    seek(index) {
        const { frame } = this.images[index];
        for (const player of byId("together").checked ? players.values() : [this])
            player.show(Math.max(0, player.images.findLastIndex((image) => image.frame <= frame)));
        for (const move of cursors) move(past.times.get(frame));
    }

    play() {
        for (const player of players.values()) player.pause();
        this.button.textContent = "Pause";
        this.timer = setInterval(() => {
            if (this.image.complete) this.seek((this.index + 1) % this.images.length);
        }, PLAY_MS);
    }

    pause() {
        this.timer = clearInterval(this.timer);
        this.button.textContent = "Play";
    }
}

function showImages(series, version) {
    for (const [name, player] of players) {
        if (series.has(name)) continue;
        player.pause();
        player.figure.remove();
        players.delete(name);
    }
    [...series].forEach(([name, images], place) => {
        if (!players.has(name)) {
            players.set(name, new Player(name));
            byId("series").insertBefore(players.get(name).figure, byId("series").children[place]);
        }
        players.get(name).load(images, version);
    });
    byId("no-images").hidden = series.size > 0;
    byId("link").hidden = [...series.values()].filter((images) => images.length > 1).length < 2;
}

// ---- History

// Maps the values' range, widened to round ticks, onto the pixels `from` to `to`.
function axis(values, from, to, leastStep = 0) {
    let low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
    let high = values.reduce((a, b) => Math.max(a, b), low);
    if (high - low <= 1e-4 * Math.abs(high)) [low, high] = [Math.min(low, 0), Math.max(high, 0)];
    if (high - low < 1e-290) [low, high] = [0, 1];
    const least = Math.max((high - low) / 6, leastStep);
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].map((m) => m * decade).find((size) => size >= 0.999 * least);
    const first = Math.floor(low / step + 1e-3);
    const count = Math.ceil(high / step - 1e-3) - first;
    return {
        ticks: Array.from({ length: count + 1 }, (_, i) => (first + i) * step),
        place: (value) => from + ((to - from) * (value / step - first)) / count,
    };
}

function logarithmicAxis(values, from, to) {
    const decades = values.map(Math.log10);
    const { ticks, place } = axis([...decades, (decades[0] ?? 0) - 1], from, to, 1);
    return { ticks: ticks.map((k) => 10 ** k), place: (value) => place(Math.log10(value)) };
}

function plot(names) {
    const [left, right, top, bottom] = [58, 346, 8, 160];
    const finite = (name) => past.rows.filter((row) =>
        Number.isFinite(row[name] + row.time) && (name !== "residual" || row[name] > 0));
    const x = axis(finite("time").map((row) => row.time), left, right, steady ? 1 : 0);
    const values = names.flatMap((name) => finite(name).map((row) => row[name]));
    const y = (names[0] === "residual" ? logarithmicAxis : axis)(values, bottom, top);
    const text = (u, v, anchor, words) =>
        shape("text", { x: u, y: v, "text-anchor": anchor }, words);
    const picture = shape("svg", { viewBox: "0 0 360 194", role: "img", "aria-label": names });
    for (const tick of y.ticks) {
        const v = y.place(tick);
        picture.append(shape("line", { class: "grid", x1: left, x2: right, y1: v, y2: v }),
                       text(left - 6, v + 4, "end", format(tick)));
    }
    for (const tick of x.ticks)
        picture.append(text(x.place(tick), bottom + 15, "middle", format(tick)));
    const across = steady ? "iteration" : timeUnit ? `t [${timeUnit}]` : "t";
    picture.append(text((left + right) / 2, bottom + 30, "middle", across));
    const caption = element("figcaption");
    names.forEach((name, i) => {
        const points = finite(name).map((row) => `${x.place(row.time)},${y.place(row[name])}`);
        picture.append(shape("polyline", { points: points.join(" "), stroke: COLORS[i] }));
        caption.appendChild(element("span", name)).style.color = COLORS[i];
    });
    const cursor = shape("line", { class: "cursor", y1: top, y2: bottom, visibility: "hidden" });
    picture.append(cursor);
    cursors.push((time) => {
        cursor.setAttribute("visibility", time === undefined ? "hidden" : "visible");
        for (const end of ["x1", "x2"]) cursor.setAttribute(end, x.place(time ?? 0));
    });
    return element("figure", caption, picture);
}

// A long table is slow to lay out, so it is filled only while it is open.
function showHistoryTable() {
    const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
    const table = byId("history-table");
    table.replaceChildren(row("th", past.columns));
    for (const values of byId("rows").open ? past.rows : [])
        table.append(row("td", past.columns.map((name) => format(values[name]))));
}

function showHistory() {
    const groups = past.columns
        .filter((name) => (steady ? name === "residual" : !COUNTERS.includes(name)))
        .map((name) => PAIRS.find((pair) => pair.includes(name)) ?? [name]);
    cursors = [];
    byId("plots").replaceChildren(...[...new Set(groups)].map(plot));
    byId("history-title").textContent = steady ? "Convergence" : "History";
    byId("history").hidden = past.rows.length < (steady ? 2 : 1);
    showHistoryTable();
}

// ---- Summary

function flatten(object, prefix = "") {
    return Object.entries(object).flatMap(([key, value]) => {
        const name = prefix + key;
        return value?.constructor === Object ? flatten(value, `${name}.`) : [[name, value]];
    });
}

const counted = (count, noun) => `${format(count)} ${noun}${count === 1 ? "" : "s"}`;

// The problem in a sentence, and how a steady solve ended in another.
function describe(summary) {
    if (!summary.geometry || !Array.isArray(summary.cells)) return "";
    const axes = (summary.axes ?? []).filter((name) => name !== "species");
    const cells = summary.cells.slice(0, axes.length || undefined).join(" \u00d7 ");
    const species = summary.species?.length ? ` of ${summary.species.join(", ")}` : "";
    const problem = `${steady ? "Steady" : "Time-dependent"} transport${species} in ` +
        `${summary.geometry} geometry, on ${cells} cells` +
        `${axes.length ? ` in (${axes.join(", ")})` : ""} at degree ${summary.degree}.`;
    if (!steady || typeof summary.residual !== "number") return problem;
    const unfinished = summary.status === "running" ? "has not yet converged" : "did not converge";
    return `${problem} The solve ${summary.residual <= summary.tolerance ? "converged" : unfinished}` +
        ` in ${counted(summary.iterations, "iteration")}: its residual is` +
        ` ${format(summary.residual, 2)}, and the tolerance ${format(summary.tolerance, 2)}.`;
}

function showSummary(summary) {
    const status = String(summary.status ?? "");
    byId("name").textContent = summary.name ?? "Boltzlens";
    document.title = summary.name ? `${summary.name} - Boltzlens` : "Boltzlens";
    byId("status").dataset.status = status;
    byId("status").textContent = status.replace("_", " ");
    byId("message").textContent = summary.message ?? "";
    byId("message").hidden = !summary.message;
    byId("abstract").textContent = describe(summary);
    const unit = timeUnit && ` [${timeUnit}]`;
    const progress = steady
        ? [["iterations", summary.iterations], ["residual", summary.residual, 2]]
        : [[`time${unit}`, summary.time, 6], [`end time${unit}`, summary.t_end, 6],
           ["steps", summary.steps]];
    const figures = [
        ...progress,
        ["unknowns", summary.unknowns], ["ranks", summary.ranks],
        ["least f", summary.f_min], ["greatest f", summary.f_max, 6],
        ["balance error", summary.balance_error],
        ["energy balance error", summary.energy_balance_error], ["L1 error", summary.error_l1],
        ["seconds", summary.seconds?.total],
    ].filter(([, value]) => typeof value === "number");
    byId("figures").replaceChildren(...figures.map(([name, value, digits = 3]) =>
        element("div", element("dt", name), element("dd", format(value, digits)))));
    const rows = flatten(summary).map(([key, value]) =>
        element("tr", element("th", key), element("td", format(value))));
    byId("summary-table").replaceChildren(...rows);
    byId("summary").hidden = rows.length === 0;
}

// ---- Following a run
// A page opened from a file may not read files. It may load itself in a hidden frame, though,
// and that copy hands over its newer data.

let shown = "";
let feed = null;
let pollTimer;

function show(json) {
    if (json === shown) return;
    const run = JSON.parse(json);
    const summary = parseSummary(run["summary.json"]);
    const running = summary.status === "running";
    past = parseHistory(run["history.csv"]);
    steady = summary.mode === "steady";
    timeUnit = summary.units?.time ?? "";
    document.body.classList.toggle("report", steady);
    if (!shown) for (const part of document.querySelectorAll(".appendix")) part.open = !steady;
    byId("thinned").hidden = !run.thinned;
    showSummary(summary);
    // Images may be drawn again as a run ends, so those that the browser holds are then stale.
    const version = shown && !running ? `?${Date.now()}` : "";
    const series = parseImages(run.images, run["deck.ini"]);
    // A finished steady solve shows its answer, and not the iterates before it.
    if (steady && !running) series.forEach((images) => images.splice(0, images.length - 1));
    showImages(series, version);
    showHistory();
    byId("deck-text").textContent = run["deck.ini"] ?? "";
    byId("deck").hidden = !run["deck.ini"];
    shown = json;
    clearInterval(pollTimer);
    if (running) pollTimer = setInterval(poll, POLL_MS);
}

function poll() {
    feed?.remove();
    feed = Object.assign(element("iframe"), { hidden: true, name: "feed", src: `?${Date.now()}` });
    document.body.append(feed);
}

if (window.name === "feed" && parent !== window) {
    parent.postMessage(byId("run").textContent, "*");
} else {
    addEventListener("message", (event) => {
        if (feed && event.source === feed.contentWindow) show(event.data);
    });
    byId("rows").ontoggle = showHistoryTable;
    show(byId("run").textContent);
}
