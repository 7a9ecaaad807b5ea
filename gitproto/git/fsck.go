package git

import (
	"context"
	"errors"
	"slices"
	"strings"
)

// verdict is what becomes of a new pack in which fsck would find a flaw.
type verdict int

const (
	// accepted flaws endanger nobody, and cannot be mended without changing every later id.
	accepted verdict = iota
	// refusedByGit flaws are found alike by every supported git.
	refusedByGit
	// checkedByNode flaws are judged differently from one git to the next, so
	// git's opinion is switched off and package bare applies its own rule.
	checkedByNode
	// reportedToNode flaws are passed with a warning, for package bare to look into.
	reportedToNode
	// aboutRefs messages concern ref files, which no pack has. The node writes and checks its own.
	aboutRefs
)

// severities are the verdicts in the words of index-pack.
var severities = map[verdict]string{accepted: "ignore", refusedByGit: "error", checkedByNode: "ignore", reportedToNode: "warn"}

// fsckVerdicts decides every message of git 2.32 to 2.55. One that a later git
// adds keeps git's own severity until it is listed here: it may stop a new
// attack, and refusing a new pack loses nothing. No verdict applies to stored objects.
var fsckVerdicts = map[string]verdict{
	// Who wrote a commit or tag, and when. Git only displays these, and old tools got them wrong.
	"badDate":                 accepted,
	"badDateOverflow":         accepted,
	"badEmail":                accepted,
	"badName":                 accepted,
	"badTimezone":             accepted,
	"missingEmail":            accepted,
	"missingNameBeforeEmail":  accepted,
	"missingSpaceBeforeDate":  accepted,
	"missingSpaceBeforeEmail": accepted,
	"missingTaggerEntry":      accepted,
	"multipleAuthors":         accepted,
	"zeroPaddedDate":          accepted,

	// Other text that git only displays. A broken signature merely fails to verify.
	"badGpgsig":             accepted,
	"badHeaderContinuation": accepted,
	"badTagName":            accepted,
	"extraHeaderEntry":      accepted,
	"nulInCommit":           accepted,

	// Modes such as 040000 and 100664, which git reads as the usual ones.
	"badFilemode":        accepted,
	"zeroPaddedFilemode": accepted,

	// A submodule at no commit. A null file or folder is still a missing object.
	"nullSha1": accepted,

	// Files of these names that a client passes over or stops reading, at worst with a warning.
	"gitattributesBlob":       accepted,
	"gitattributesLineLength": accepted,
	"gitattributesSymlink":    accepted,
	"gitignoreSymlink":        accepted,
	"gitmodulesBlob":          accepted,
	"gitmodulesParse":         accepted,
	"mailmapSymlink":          accepted,

	// A missing file fails the check of links anyway, which leaves only a submodule of such a name.
	"gitattributesMissing": accepted,
	"gitmodulesMissing":    accepted,

	// Links into .git, which sound projects have too. Only a few releases, such as 2.39.4 and 2.45.1, report them.
	"symlinkPointsToGitDir": accepted,
	"symlinkTargetBlob":     accepted,
	"symlinkTargetLength":   accepted,
	"symlinkTargetMissing":  accepted,

	// Objects that git or libgit2 cannot parse, so that a clone would fail or follow the wrong links.
	"badObjectSha1":      refusedByGit,
	"badParentSha1":      refusedByGit,
	"badTree":            refusedByGit,
	"badTreeSha1":        refusedByGit,
	"badType":            refusedByGit,
	"emptyName":          refusedByGit,
	"missingAuthor":      refusedByGit,
	"missingCommitter":   refusedByGit,
	"missingObject":      refusedByGit,
	"missingTag":         refusedByGit,
	"missingTagEntry":    refusedByGit,
	"missingTree":        refusedByGit,
	"missingType":        refusedByGit,
	"missingTypeEntry":   refusedByGit,
	"nulInHeader":        refusedByGit,
	"unknownType":        refusedByGit,
	"unterminatedHeader": refusedByGit,

	// The oldest gits list these, but never report them.
	"badTagObject":      refusedByGit,
	"missingTreeObject": refusedByGit,

	// Trees that lead a checkout out of its folder, into .git, or through a link.
	"duplicateEntries":  refusedByGit,
	"fullPathname":      refusedByGit,
	"gitmodulesSymlink": refusedByGit,
	"hasDot":            refusedByGit,
	"hasDotdot":         refusedByGit,
	"hasDotgit":         refusedByGit,

	// Harmless in itself, but it can hide a repeated name from git.
	"treeNotSorted": reportedToNode,

	// Submodules that attack a recursive clone. From 2.44 git also refuses URLs
	// that are merely mistyped, and no git refuses all the known attacks.
	"gitmodulesName":   checkedByNode,
	"gitmodulesPath":   checkedByNode,
	"gitmodulesUpdate": checkedByNode,
	"gitmodulesUrl":    checkedByNode,

	// Sizes that exhaust or overflow a client. Older gits lack the limit, or apply it by the order of the pack.
	"gitattributesLarge": checkedByNode,
	"gitmodulesLarge":    checkedByNode,
	"largePathname":      checkedByNode,

	// Faults in HEAD, loose refs, packed-refs and reftables.
	"badHeadTarget":               aboutRefs,
	"badPackedRefEntry":           aboutRefs,
	"badPackedRefHeader":          aboutRefs,
	"badRefContent":               aboutRefs,
	"badRefFiletype":              aboutRefs,
	"badRefName":                  aboutRefs,
	"badRefOid":                   aboutRefs,
	"badReferentName":             aboutRefs,
	"badReftableTableName":        aboutRefs,
	"emptyPackedRefsFile":         aboutRefs,
	"packedRefEntryNotTerminated": aboutRefs,
	"packedRefUnsorted":           aboutRefs,
	"refMissingNewline":           aboutRefs,
	"symlinkRef":                  aboutRefs,
	"symrefTargetIsNotARef":       aboutRefs,
	"trailingRefContent":          aboutRefs,
}

// Strictness is the node's verdicts on fsck messages, fitted to one version of git.
type Strictness struct{ option word }

// Option returns the --strict option of index-pack.
func (strictness *Strictness) Option() word { return strictness.option }

// Strictness asks git which fsck messages it has, since it dies on being told of any other.
func (runner *Runner) Strictness(ctx context.Context) (*Strictness, error) {
	messages, err := runner.fsckMessages(ctx)
	if err != nil {
		return nil, err
	}
	return strictnessFor(messages), nil
}

func (runner *Runner) fsckMessages(ctx context.Context) ([]string, error) {
	settings, err := runner.Output(ctx, Command{Words: Words("help", "--config")})
	if err != nil {
		return nil, err
	}
	var messages []string
	for setting := range strings.FieldsSeq(settings) {
		message, isFsck := strings.CutPrefix(setting, "fsck.")
		if isFsck && message != "skipList" {
			messages = append(messages, message)
		}
	}
	if !slices.Contains(messages, "gitmodulesUrl") {
		return nil, needGit(errors.New("git help --config does not list the messages of fsck"))
	}
	return messages, nil
}

func strictnessFor(messages []string) *Strictness {
	var levels []string
	for _, message := range messages {
		verdict, decided := fsckVerdicts[message]
		if decided && verdict != aboutRefs {
			levels = append(levels, message+"="+severities[verdict])
		}
	}
	return &Strictness{option: word("--strict=" + strings.Join(levels, ","))}
}
