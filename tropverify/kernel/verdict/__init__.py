"""From values and a proved spectrum to digits, a judgement and its sentence."""
