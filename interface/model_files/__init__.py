"""Systems as engineers already have them: fault trees and networks, in their own files."""
