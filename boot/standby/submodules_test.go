package standby

import (
	"testing"

	"graspd/gitproto/gittest"
)

func TestAHistoryWithAMistypedSubmoduleURLIsCopied(t *testing.T) {
	primary, standby := newScene(t).pair()
	primary.start()
	standby.start()
	work := gittest.New(t)
	work.CommitFile(".gitmodules", []byte("[submodule \"lib\"]\n\tpath = lib\n\turl = https://example.invalid:someone/lib.git\n"))
	project := primary.hostCopy("mistyped", work)
	standby.awaitCopy(primary)
	primary.stop()
	if got := standby.refs(project); !got.Equal(work.Refs()) {
		t.Errorf("the standby shows %v", got)
	}
}
