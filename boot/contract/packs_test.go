package contract

import (
	"graspd/actors"
	"graspd/gitproto/parcel"
)

var _ actors.Packs = (*parcel.Office)(nil)
