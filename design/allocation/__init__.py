"""How reliable must each component be?"""
