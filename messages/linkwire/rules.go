package linkwire

import (
	"slices"

	"graspd/messages/merkle"
)

// Equal reports whether two summaries say the same.
func (summary Summary) Equal(other Summary) bool {
	return summary.Revision == other.Revision && summary.Private == other.Private &&
		summary.Policy == other.Policy && summary.Forks == other.Forks && summary.Farewells == other.Farewells
}

// Proves reports whether the summary offers proofs at a root.
func (summary Summary) Proves(root merkle.Hash) bool {
	return root == summary.Revision.Root || slices.Contains(summary.Earlier, root)
}

// Answers reports whether a body may be the answer to a request.
func Answers(answer, request Body) bool {
	switch answer.(type) {
	case Fault:
		return true
	case Summary:
		return is[GetSummary](request)
	case Proof:
		return is[GetProof](request)
	case Events:
		return is[GetEvents](request)
	case Farewells:
		return is[GetFarewells](request)
	case Policy:
		return is[GetPolicy](request)
	case Forks:
		return is[GetForks](request)
	case Batch:
		return is[GetPack](request)
	default:
		return false
	}
}

func is[T Body](body Body) bool {
	_, fits := body.(T)
	return fits
}
