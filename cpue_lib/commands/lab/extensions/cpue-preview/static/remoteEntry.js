// A JupyterLab extension that shows the paper beside its notebook. It is written by hand in the form that
// JupyterLab loads (an object with `init` and `get`), so that cpue needs no JavaScript build.
(() => {
  const PAGE = `
    <style>
      #cpue-preview { display: flex; flex-direction: column; background: var(--jp-layout-color1);
        color: var(--jp-ui-font-color1); font-size: var(--jp-ui-font-size1); }
      #cpue-preview header { display: flex; flex-wrap: wrap; gap: .4em .8em; align-items: center; padding: .4em .8em;
        border-bottom: 1px solid var(--jp-border-color2); }
      #cpue-preview a { color: var(--jp-content-link-color); }
      #cpue-preview .status { flex: 1; font-weight: bold; white-space: nowrap; }
      #cpue-preview .messages { flex: none; max-height: 35%; overflow: auto; overflow-wrap: anywhere; }
      #cpue-preview .messages > * { margin: 0; padding: .4em .8em; border-bottom: 1px solid var(--jp-border-color2); }
      #cpue-preview .error { background: #fde3e3; color: #700; }
      #cpue-preview .warnings, #cpue-preview .newer { background: #fff3d6; color: #4a3400; }
      #cpue-preview ul { margin: .3em 0; padding-left: 1.4em; }
      #cpue-preview iframe { flex: 1; border: 0; background: white; }
    </style>
    <header>
      <span class="status" role="status"></span>
      <a target="_blank" data-file="pdf">PDF</a> <a data-file="docx">Word</a>
      <a target="_blank" data-file="to_check">To check</a>
      <button class="run" title="Fit the model again, with today's data and parameter file">Run again</button>
      <button class="merge" title="Take a co-author's changes and comments">Merge a Word file…</button>
      <input type="file" accept=".docx" hidden>
    </header>
    <div class="messages">
      <p class="error" role="alert" hidden></p>
      <p class="newer" hidden>The notebook on the disk has changed. Save, and choose Overwrite: your edits will be
        merged into it.</p>
      <details class="warnings" open hidden><summary></summary><ul></ul></details>
      <details class="done" open hidden><summary></summary><ul></ul></details>
      <details class="doubts" hidden><summary></summary><ul></ul></details>
    </div>
    <iframe title="The paper" sandbox="allow-same-origin allow-popups"></iframe>`;

  function cellsOf(context) {
    const cells = context.model.sharedModel.cells;
    return JSON.stringify(cells.map(cell => [cell.cell_type, cell.getSource(), cell.getMetadata("tags"), cell.execution_count]));
  }

  class Preview {
    constructor(app, node) {
      this.app = app;
      this.saved = new WeakMap();
      this.part = selector => node.querySelector(selector);
      node.innerHTML = PAGE;
      this.part(".run").onclick = () => this.order("run");
      this.part(".merge").onclick = () => this.part("input").click();
      this.part("input").onchange = async ({ target }) => {
        const [file] = target.files;
        await this.order(`merge?name=${encodeURIComponent(file.name)}`, file);
        target.value = "";
      };
    }

    address(path) {
      return this.app.serviceManager.serverSettings.baseUrl + path;
    }

    async request(path, options = {}) {
      const headers = { Authorization: `token ${this.app.serviceManager.serverSettings.token}` };
      const response = await fetch(this.address(path), { headers, cache: "no-store", ...options });
      if (!response.ok) throw new Error(response.statusText);
      return response;
    }

    get notebook() {
      const open = Array.from(this.app.shell.widgets("main"));
      return open.find(widget => widget.context?.path === this.state.notebook && widget.content?.activeCellChanged);
    }

    async order(job, body) {
      try {
        if (this.notebook && this.isEdited(this.notebook.context)) await this.notebook.context.save();
        await this.request(`cpue/${job}`, { method: "POST", body });
      } catch (error) {
        this.showText(".error", `Nothing was done: ${error.message}`);
      }
    }

    async follow() {
      try {
        const before = this.state;
        this.state = await (await this.request("cpue/state")).json();
        this.part(".status").textContent = this.state.doing || (this.state.error ? "Not up to date" : "Up to date");
        this.part(".run").hidden = !this.state.can_run;
        if (this.state.version !== before?.version) await this.show();
        await this.reloadNotebook();
      } catch {
        this.part(".status").textContent = "cpue open is not running";
      }
    }

    showText(selector, text) {
      Object.assign(this.part(selector), { textContent: text, hidden: !text });
    }

    showList(selector, summary, lines) {
      const items = lines.map(line => Object.assign(document.createElement("li"), { textContent: line }));
      this.part(`${selector} summary`).textContent = summary;
      this.part(`${selector} ul`).replaceChildren(...items);
      this.part(selector).hidden = !summary;
    }

    async show() {
      const { error, warnings, doubts, summary, account, files } = this.state;
      const counted = (lines, about) => (lines.length ? `Warnings about ${about}: ${lines.length}` : "");
      this.showText(".error", error);
      this.showList(".warnings", counted(warnings, "the text"), warnings);
      this.showList(".doubts", counted(doubts, "the data and the fit"), doubts);
      this.showList(".done", summary, account);
      const addresses = {};
      for (const [kind, path] of Object.entries(files)) {
        addresses[kind] = `files/${path.split("/").map(encodeURIComponent).join("/")}`;
        this.part(`[data-file=${kind}]`)?.setAttribute("href", this.address(addresses[kind]));
      }
      if (!addresses.html) return;
      const frame = this.part("iframe"), scrolled = frame.contentWindow?.scrollY, old = frame.src;
      const page = await (await this.request(addresses.html)).blob();
      frame.onload = () => {
        frame.contentWindow.scrollTo(0, scrolled);
        this.scrollToActiveCell();
        URL.revokeObjectURL(old);
      };
      frame.src = URL.createObjectURL(page);
    }

    scrollToActiveCell() {
      const letters = text => text.replace(/\]\([^()]*\)/g, "").replace(/[^\p{L}]/gu, "");
      const opening = letters(this.notebook?.content.activeCell?.model.sharedModel.getSource() ?? "").slice(0, 30);
      const blocks = this.part("iframe").contentDocument?.querySelectorAll("main :is(p, h2, h3, h4, caption, figcaption)");
      const block = opening && Array.from(blocks ?? []).find(one => letters(one.textContent).startsWith(opening));
      if (block) block.scrollIntoView({ block: "center" });
    }

    // Starting a kernel also makes a notebook dirty, so its cells are compared with those last loaded or saved.
    isEdited(context) {
      return context.model.dirty && this.saved.get(context) !== cellsOf(context);
    }

    async watch(panel) {
      let saving;
      await panel.context.ready;
      this.saved.set(panel.context, cellsOf(panel.context));
      panel.context.saveState.connect((context, stage) => {
        if (stage === "started") saving = cellsOf(context);
        if (stage === "completed") this.saved.set(context, saving);
      });
      panel.content.activeCellChanged.connect(() => this.scrollToActiveCell());
    }

    // A run or a merge writes the notebook. One look could fall within a save, so it takes two that agree.
    async reloadNotebook() {
      const panel = this.notebook, shown = panel?.context.contentsModel?.last_modified;
      const onDisk = shown && (await this.app.serviceManager.contents.get(this.state.notebook, { content: false }));
      const difference = shown && shown !== onDisk.last_modified ? shown + onDisk.last_modified : "";
      const isNewer = Boolean(difference) && difference === this.difference;
      this.difference = difference;
      const edited = panel && this.isEdited(panel.context);
      this.part(".newer").hidden = !(isNewer && edited);
      if (isNewer && !edited) {
        const place = panel.content.activeCellIndex;
        await panel.context.revert();
        this.saved.set(panel.context, cellsOf(panel.context));
        panel.context.model.dirty = false;
        panel.content.activeCellIndex = place;
        await panel.content.scrollToItem(panel.content.activeCellIndex);
      }
    }
  }

  let shared;

  async function activate(app) {
    const { Widget } = (await Object.values(shared["@lumino/widgets"])[0].get())();
    const widget = new Widget(), preview = new Preview(app, widget.node);
    widget.id = "cpue-preview";
    widget.title.label = "The paper";
    app.restored.then(async () => {
      await preview.follow();
      const panel = await app.commands.execute("docmanager:open", { path: preview.state.notebook });
      app.shell.add(widget, "main", { mode: "split-right", ref: panel.id, activate: false });
      app.shell.collapseLeft();
      await preview.watch(panel);
      for (;;) {
        await new Promise(resume => setTimeout(resume, 700));
        await preview.follow();
      }
    });
  }

  window._JUPYTERLAB = window._JUPYTERLAB || {};
  window._JUPYTERLAB["cpue-preview"] = {
    init: scope => { shared = scope; },
    get: async () => () => ({ __esModule: true, default: { id: "cpue-preview:plugin", autoStart: true, activate } }),
  };
})();
