"""What the plots of one look make of the tracks in its beam."""
