package federation

import (
	"testing"

	"graspd/boot/config"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func archiving(archive nip34.Archive, bootstrap nip34.RelayURL) func(*config.Config) {
	return func(settings *config.Config) {
		settings.Node.Archive, settings.Node.Sync.Bootstrap = archive, bootstrap
	}
}

func TestArchiveOfEverything(t *testing.T) {
	scene := newScene(t)
	source, tap := scene.startTapped()
	old := source.host("old")
	history := old.threads(3)
	source.publish(history...)

	archive := scene.startNode(archiving(nip34.Archive{All: true, ReadOnly: true}, tap.url))
	archive.awaitServed(history...)
	archive.awaitClone(old)

	later := source.host("later")
	news := later.threads(1)
	source.publish(news...)
	archive.awaitServed(news...)
	archive.awaitClone(later)
}

func TestArchiveOfChosenRepositories(t *testing.T) {
	for name, choose := range map[string]func(*project, *node) nip34.Archive{
		"by owner": func(chosen *project, _ *node) nip34.Archive {
			return nip34.Archive{Whitelist: []nip34.Pattern{{Owner: chosen.repository.Owner}}, ReadOnly: true}
		},
		"by service": func(_ *project, source *node) nip34.Archive {
			return nip34.Archive{Services: []nip34.Site{source.site}, ReadOnly: true}
		},
	} {
		t.Run(name, func(t *testing.T) {
			scene := newScene(t)
			source, elsewhere, index := scene.startNode(), scene.startNode(), scene.startRelay(quirks{})
			chosen, other := source.host("chosen"), elsewhere.host("other")
			history, unchosen := chosen.threads(1), other.announcement(nodes{elsewhere})
			source.publish(history...)
			index.store(chosen.announcement(nodes{source}), unchosen)

			archive := scene.startNode(archiving(choose(chosen, source), index.url))
			archive.awaitServed(history...)
			archive.awaitClone(chosen)
			index.awaitRound()
			if _, err := other.Try("ls-remote", archive.site.CloneURL(other.repository)); err == nil || index.seen().copies[unchosen.ID] == 0 {
				t.Errorf("the other repository was offered %d times, and git says %v", index.seen().copies[unchosen.ID], err)
			}
			verdict, err := archive.client.Publish(scene.ctx, other.announcement(nodes{archive}))
			if err != nil || verdict.Prefix != wire.Restricted {
				t.Errorf("an announcement that names the read-only archive got %v, %v", verdict, err)
			}
		})
	}
}
