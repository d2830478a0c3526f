package block

// Scaled returns the block that b's events would give with all their weights multiplied. b may be nil.
func (b *Block) Scaled(by float64) *Block {
	if b == nil || by == 1 {
		return b
	}
	c := *b
	c.Hessian, c.Prior = b.Hessian.Scaled(by), b.Prior.Scaled(by)
	c.Variance = b.Variance.Plus(-1, b.Prior).Scaled(by*by).Plus(1, c.Prior)
	if b.Persons != nil {
		c.Persons, c.Bursts = b.Persons.Clone(), b.Bursts.Scaled(by*by)
		c.Persons.Transform(b.Hessian.Identity().Scaled(by))
	}
	return &c
}
