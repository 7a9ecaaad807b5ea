package git

import "testing"

func TestEveryFsckMessageOfTheInstalledGitIsDecided(t *testing.T) {
	runner, err := Find(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	messages, err := runner.fsckMessages(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, message := range messages {
		if _, decided := fsckVerdicts[message]; !decided {
			t.Errorf("this git has the message %s: give it a verdict in fsckVerdicts", message)
		}
	}
}

func TestGitIsToldOnlyOfMessagesThatBothKnow(t *testing.T) {
	got := strictnessFor([]string{"badDate", "badRefName", "fromALaterGit", "gitmodulesUrl", "hasDotgit", "treeNotSorted"}).Option()
	if want := word("--strict=badDate=ignore,gitmodulesUrl=ignore,hasDotgit=error,treeNotSorted=warn"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
