"""Usage: libgit2.py clone|push|fetch FOLDER URL [REFSPEC...]

Like ngit, it does not look at the answers for single refs, so only a fatal error fails it.
"""
import sys

import pygit2


class Callbacks(pygit2.RemoteCallbacks):
    def sideband_progress(self, text):
        print(text, end="")


verb, folder, url, *refspecs = sys.argv[1:]
try:
    if verb == "clone":
        pygit2.clone_repository(url, folder)
    else:
        repository = pygit2.Repository(folder)
        if "node" not in [remote.name for remote in repository.remotes]:
            repository.remotes.create("node", url)
        getattr(repository.remotes["node"], verb)(refspecs, callbacks=Callbacks())
except pygit2.GitError as error:
    sys.exit(f"fatal: {error}")
