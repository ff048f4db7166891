"""Someone at the keys, who reads only what is on the screen."""

import asyncio
import re
from contextlib import asynccontextmanager

from textual.events import Key, Paste

from fieldinv_tui.app.starting import prepare

# Only a hang waits this long; a cold machine first compiles the kernels.
PATIENCE = 300
# With no work in hand, nothing more will come to the screen after so many looks.
IDLE_LOOKS = 500


class Crew:
    def __init__(self, app, pilot):
        self.app, self.pilot, self.workspace = app, pilot, app.workspace

    @property
    def text(self):
        """The uppermost screen, as the terminal shows it."""
        strips = self.app.screen._compositor.render_strips()
        return "\n".join(strip.text.rstrip() for strip in strips)

    @property
    def prose(self):
        """The words of the dialog, or else of the screen, however they are wrapped."""
        text = self.text
        return " ".join(re.sub("[▀▄█]", " ", " ".join(re.findall("┃ (.*) ┃", text)) or text).split())

    async def sees(self, words):
        await self.until(lambda: words in self.prose)

    def entries(self, role="test"):
        return [entry for entry in self.workspace.store.entries() if entry.role == role]

    async def until(self, condition):
        try:
            async with asyncio.timeout(PATIENCE):
                idle = 0
                while not condition():
                    assert self.app.is_running, self.app.fault
                    idle = 0 if self.app.jobs.active else idle + 1
                    if idle > IDLE_LOOKS:
                        raise TimeoutError
                    await asyncio.sleep(0.02)
        except TimeoutError:
            raise AssertionError(f"still waiting, at\n{self.text}") from None

    async def caught_up(self):
        """Until the app and its widgets have no message left to deal with."""
        calm = 0
        async with asyncio.timeout(PATIENCE):
            while calm < 3:
                await self.pilot.pause(0)
                nodes = [self.app, *self.app.screen.walk_children(with_self=True)]
                calm = (calm + 1) * all(node.is_running and not node.message_queue_size for node in nodes)

    async def settle(self):
        while True:
            await self.until(lambda: not self.app.jobs.active)
            await self.caught_up()
            if not self.app.jobs.active:
                return

    async def tap(self, *keys):
        """Press keys without waiting for the work that they start."""
        for key in keys:
            self.app.post_message(Key(key, key if len(key) == 1 else " " if key == "space" else None))
            await self.caught_up()

    async def press(self, *keys):
        for key in keys:
            await self.tap(key)
            await self.settle()
        assert self.text  # whatever the keys have led to can be drawn

    async def fill(self, *values):
        """Replace a form's fields from the first on, passing over those given as None, and submit it."""
        for value in values:
            if value is not None:
                await self.tap("end", "ctrl+u")
                self.app.post_message(Paste(value))
            await self.tap("down")
        await self.press("ctrl+s")

    async def find(self, text):
        """Type into the file browser or the palette, and choose the first line."""
        await self.tap("end", "ctrl+u")
        self.app.post_message(Paste(str(text)))
        await self.caught_up()
        await self.press("enter")

    async def command(self, words):
        await self.press("ctrl+p")
        await self.find(words)

    async def edit(self, line):
        """Go down to the line that holds some words, and press enter."""
        await self.press("home")
        for _ in range(30):
            if any(row.startswith("►") and line in row for row in self.text.splitlines()):
                return await self.press("enter")
            await self.tap("down")
        raise AssertionError(f"no line has {line!r}, at\n{self.text}")


@asynccontextmanager
async def at_work(rig=None, plan=None, db=None, size=(80, 24)):
    app = prepare(rig, plan, db)
    try:
        async with app.run_test(size=size) as pilot:
            crew = Crew(app, pilot)
            await crew.settle()
            yield crew
    finally:
        app.jobs.close(PATIENCE)
        app.workspace.close()
